#pragma once

#include <map>
#include <optional>
#include <vector>

#include "rcc/analysis/jumps.hpp"
#include "rcc/reverse/draft.hpp"

namespace tw::rcc {

/// Reverses one function's control flow: rules T0 to T3 and T7 to T9.
///
/// The tape is a stack, so the forward code records which way it came where paths join, and the
/// reverse code mirrors it. A *position* numbers the point that the reverse code goes on from.
/// Statements that write no state leave it as it is, and paths that join with one position need no
/// bits to tell them apart.
///
/// The function is walked twice, because a jump must know all the ways into its label.
class ControlReverser {
 public:
  ControlReverser(Reversal& reversal, const Instance& instance)
      : instance_(instance), draft_{reversal, instance} {}

  /// `known` are the parameters that the reverse code may have.
  Code run(const std::vector<bool>& known);
  const std::vector<Row>& rows() const { return rows_; }

 private:
  struct Flow {
    Facts facts;
    unsigned position = 0;
    bool live = true;  // control can be here
  };

  struct Join {
    std::vector<unsigned> ways;     // the positions from which a label is reached
    std::optional<unsigned> above;  // the position of the text above it
    std::optional<Facts> facts;     // of the jumps so far in this pass
    std::set<unsigned> landed;      // positions whose reverse label this pass has placed
  };

  /// A loop's index: `source` starts at `start`, and only the loop's last statement moves it.
  struct Index {
    const Variable* source;
    const Variable* copy;
    ExprPtr start;
    std::int64_t step;
  };

  struct Loop {
    const Stmt* stmt;
    Locations writes;
    const Variable* turns = nullptr;  // null if they are not counted
    Bound most{};
    std::optional<Index> index{};
  };

  struct Way {
    Code code;
    Flow flow;
  };

  // control.cpp
  Code block(const Block& statements, Flow& flow, KeptValues& kept);
  Way inner(const Block& statements, Flow flow);
  Code simple(const Stmt& stmt, Flow& flow, KeptValues& kept);
  Code label(const Stmt& stmt, Flow& flow);
  Code jump_to(const Stmt& stmt, Flow& flow);
  std::size_t add_row(const Stmt& stmt, const std::string& text);
  static Block aside(Block reverse);

  // choices.cpp
  Code choice(const Stmt& stmt, Flow& flow);
  ExprPtr retest(const Stmt& stmt, const Flow& flow) const;
  Block record_ways(const Where& where, std::vector<Way>& ways, unsigned entry, Row& row);

  // loops.cpp
  Code repeat(const Stmt& stmt, Flow& flow);
  std::optional<Index> index_of(const Loop& loop, const Facts& facts);
  const Variable& counter_of(const Stmt& loop);
  static Code leave(const Loop& loop, const Where& where);
  static Block rerun(const Loop& loop, const Index& index, const ExprPtr& condition, Block body);
  static Block count_down(const Loop& loop, Block body);

  const Instance& instance_;
  Jumps jumps_{instance_.function.body};
  Draft draft_;
  Facts anywhere_{instance_};  // what holds however control arrives
  std::map<Label, Join> joins_;

  // Of the current pass.
  std::map<const Stmt*, const Variable*> counters_;
  Block prologue_;
  std::vector<Loop> loops_;
  std::vector<Row> rows_;
  unsigned last_position_ = 0;
  unsigned depth_ = 0;
};

}  // namespace tw::rcc
