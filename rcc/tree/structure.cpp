// remove_needless_jumps.
#include <algorithm>

#include "rcc/tree/tree.hpp"

namespace tw::rcc {
namespace {

using Kind = Stmt::Kind;
using Labels = std::set<Label>;

/// Each absorbed rest nests one deeper, and the passes recurse.
constexpr int deepest_absorption = 200;

bool is_label(const Stmt& stmt) { return stmt.kind == Kind::label; }
bool has_label(const Stmt& stmt) { return contains(stmt, Kind::label); }

bool ends_in_jump_to(const Block& block, const Labels& labels) {
  if (block.empty()) return false;
  const Stmt& last = block.back();
  return (last.kind == Kind::jump && labels.contains(last.label)) ||
         ends_in_jump_to(last.body, last.kind == Kind::block ? labels : Labels{}) ||
         std::ranges::any_of(last.arms,
                             [&](const Arm& arm) { return ends_in_jump_to(arm.body, labels); });
}

class Pass {
 public:
  explicit Pass(const Block& body) {
    walk(body, [&](const Stmt& stmt) {
      if (stmt.kind == Kind::jump) targets_.insert(stmt.label);
    });
  }

  /// `next` are the labels that control reaches by leaving the block at its end.
  void tidy(Block& block, Labels next, int depth) {
    drop_dead_code(block);
    auto end = block.end();
    while (end != block.begin() && is_label(end[-1])) next.insert((--end)->label);
    if (depth < deepest_absorption) absorb_rest(block, end, next);

    for (std::size_t i = block.size(); i-- > 0;) {
      Stmt& stmt = block[i];
      if (is_label(stmt)) {
        next.insert(stmt.label);
      } else if (stmt.kind == Kind::jump && next.contains(stmt.label)) {
        block.erase(block.begin() + static_cast<std::ptrdiff_t>(i));
        changed_ = true;
      } else {
        tidy(stmt.body, stmt.kind == Kind::loop ? Labels{} : next, depth + 1);
        for (Arm& arm : stmt.arms) tidy(arm.body, next, depth + 1);
        next.clear();
      }
    }
  }

  bool changed() const { return changed_; }

 private:
  void drop_dead_code(Block& block) {
    Block kept;
    bool dead = false;
    for (Stmt& stmt : block) {
      const bool bare_declaration = stmt.kind == Kind::declare && stmt.value == nullptr;
      const bool unused = is_label(stmt) && !targets_.contains(stmt.label);
      if (dead && bare_declaration) {
        kept.insert(kept.begin(), std::move(stmt));  // it may be used after a label
      } else if (unused || (dead && !has_label(stmt) && !declares_for_label(stmt, block))) {
        changed_ = true;
      } else {
        kept.push_back(std::move(stmt));
        dead = !may_fall_through(kept);
      }
    }
    block = std::move(kept);
  }

  /// A temporary may be set in dead code, and tested by a statement that has a label inside.
  static bool declares_for_label(const Stmt& stmt, const Block& block) {
    return stmt.variable != nullptr && std::any_of(&stmt, block.data() + block.size(), has_label);
  }

  /// Moves what follows a choice into the one arm that can reach it.
  void absorb_rest(Block& block, Block::iterator end, const Labels& next) {
    for (auto stmt = block.begin(); stmt != end && stmt + 1 != end; ++stmt) {
      const auto falls = [](const Arm& arm) { return may_fall_through(arm.body); };
      const auto leaves = [&](const Arm& arm) {
        return !falls(arm) && ends_in_jump_to(arm.body, next);
      };
      std::vector<Arm>& arms = stmt->arms;
      if (std::ranges::count_if(arms, falls) != 1 || std::ranges::none_of(arms, leaves) ||
          std::any_of(stmt, end, has_label)) {
        continue;
      }
      Block rest(std::make_move_iterator(stmt + 1), std::make_move_iterator(end));
      append(std::ranges::find_if(arms, falls)->body, std::move(rest));
      block.erase(stmt + 1, end);
      changed_ = true;
      return;
    }
  }

  Labels targets_;
  bool changed_ = false;
};

}  // namespace

void remove_needless_jumps(Block& body) {
  for (bool again = true; again;) {
    Pass pass(body);
    pass.tidy(body, {}, 0);
    again = pass.changed();
  }
}

}  // namespace tw::rcc
