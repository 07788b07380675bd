#pragma once

#include <map>
#include <set>
#include <string>

#include "rcc/analysis/facts.hpp"
#include "rcc/analysis/targets.hpp"
#include "rcc/reverse/draft.hpp"
#include "rcc/reverse/reversal.hpp"

namespace tw::rcc {

/// Reverses the assignments and calls of one function: rules T4, T5 and T6, and declared inverses.
///
/// A value that several statements of a block need is saved by the last alone. The first of two
/// passes over the function finds out which that is.
class WriteReverser {
 public:
  /// The values saved so far in a block that control runs straight through.
  struct Kept {
    unsigned number;
    const Variable* copy;
    Locations reads;
  };
  using KeptValues = std::map<std::string, Kept>;

  WriteReverser(Reversal& reversal, const Instance& instance)
      : reversal_(reversal), instance_(instance) {}

  void start_pass(Temporaries& temporaries) {
    temporaries_ = &temporaries;
    next_number_ = 0;
  }

  /// For a simple statement that writes state. Fills in the row's bits and note.
  Code reverse(const Stmt& stmt, const Facts& facts, KeptValues& kept, Row& row);

 private:
  void translated_call(const Instance& callee);
  bool container_call();
  bool inverse_call();
  bool inverse_applies() const;
  bool constructive();
  void destructive(const Target& target);

  ExprPtr recover_place(const ExprPtr& place);
  ExprPtr recover_value(const ExprPtr& value);
  ExprPtr recover_argument(const ExprPtr& argument);
  ExprPtr keep(const ExprPtr& value, std::uint64_t bits, const std::string& role);
  std::string why_destructive() const;
  void note(const std::string& text);

  Reversal& reversal_;
  const Instance& instance_;
  Temporaries* temporaries_ = nullptr;
  unsigned next_number_ = 0;
  std::set<unsigned> superseded_;

  // The statement in hand.
  const Stmt* stmt_ = nullptr;
  const Facts* facts_ = nullptr;
  KeptValues* kept_ = nullptr;
  Row* row_ = nullptr;
  Locations written_;
  Code overwritten_;  // saves old values, and puts them back
  Code operands_;     // saves what is needed to find and undo them
  Code action_;       // the statement, and what follows it
  Block inverse_;
};

}  // namespace tw::rcc
