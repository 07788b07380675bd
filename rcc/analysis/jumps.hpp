#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <vector>

#include "rcc/tree/tree.hpp"

namespace tw::rcc {

/// Where a function's jumps lead.
class Jumps {
 public:
  explicit Jumps(const Block& body) : all_(body) { scan(body); }

  bool leads_back(const Label& label) const { return backward_.contains(label); }

  /// The loops around a label, outermost first.
  const std::vector<const Stmt*>& loops_around(const Label& label) const {
    return loops_.at(label);
  }

  /// Whether a jump from outside the block leads into it.
  bool enter(const Block& block) const {
    const Tally tally(block);
    return std::ranges::any_of(tally.labels, [&](const Label& label) {
      return tally.sources.count(label) != all_.sources.count(label);
    });
  }

  /// Whether a jump in the block leads out of it.
  static bool leave(const Block& block) {
    const Tally tally(block);
    return std::ranges::any_of(tally.sources,
                               [&](const Label& label) { return !tally.labels.contains(label); });
  }

  bool lead_back_into(const Block& block) const {
    const Tally tally(block);
    return std::ranges::any_of(tally.labels, [&](const Label& label) { return leads_back(label); });
  }

 private:
  struct Tally {
    explicit Tally(const Block& block) {
      walk(block, [&](const Stmt& stmt) {
        if (stmt.kind == Stmt::Kind::label) labels.insert(stmt.label);
        if (stmt.kind == Stmt::Kind::jump) sources.insert(stmt.label);
      });
    }

    std::set<Label> labels;
    std::multiset<Label> sources;
  };

  void scan(const Block& block) {
    for (const Stmt& stmt : block) {
      if (stmt.kind == Stmt::Kind::label) loops_[stmt.label] = open_;
      if (stmt.kind == Stmt::Kind::jump && loops_.contains(stmt.label))
        backward_.insert(stmt.label);
      if (stmt.kind == Stmt::Kind::loop) open_.push_back(&stmt);
      scan(stmt.body);
      if (stmt.kind == Stmt::Kind::loop) open_.pop_back();
      for (const Arm& arm : stmt.arms) scan(arm.body);
    }
  }

  std::vector<const Stmt*> open_;
  std::map<Label, std::vector<const Stmt*>> loops_;
  Tally all_;
  std::set<Label> backward_;
};

}  // namespace tw::rcc
