#include <fmt/ranges.h>

#include <map>
#include <span>

#include "rcc/print/printer.hpp"

namespace tw::rcc {
namespace {

using Kind = Expr::Kind;

enum Rank { lowest, ternary, prefix = 13, postfix };

int rank_of_operator(const std::string& op) {
  static const std::map<std::string, int> ranks{
      {"||", 2}, {"&&", 3}, {"|", 4},  {"^", 5},  {"&", 6},   {"==", 7},  {"!=", 7},
      {"<", 8},  {"<=", 8}, {">", 8},  {">=", 8}, {"<=>", 9}, {"<<", 10}, {">>", 10},
      {"+", 11}, {"-", 11}, {"*", 12}, {"/", 12}, {"%", 12}};
  return ranks.at(op);
}

std::string print(const Expr& expr, int least);

std::string joined(std::span<const ExprPtr> items) {
  std::vector<std::string> texts;
  for (const ExprPtr& item : items) texts.push_back(print(*item, lowest));
  return fmt::format("{}", fmt::join(texts, ", "));
}

/// The object with the dot or the arrow that leads to one of its members.
std::string selector(const Expr& object) {
  if (object.kind == Kind::address && object.text.empty()) return selector(object.operand());
  if (object.kind == Kind::member && object.text.empty()) return selector(object.operand());
  if (object.kind == Kind::deref && !object.implicit)
    return print(object.operand(), postfix) + "->";
  return print(object, postfix) + ".";
}

std::string print_call(const Expr& call) {
  if (!call.method) return fmt::format("{}({})", call.text, joined(call.operands));
  const std::string rest = joined(std::span(call.operands).subspan(1));
  if (call.text == "operator[]") return fmt::format("{}[{}]", print(call.operand(), postfix), rest);
  return fmt::format("{}{}({})", selector(call.operand()), call.text, rest);
}

std::pair<std::string, int> print_ranked(const Expr& expr) {
  switch (expr.kind) {
    case Kind::variable:
      return {expr.moved ? "std::move(" + expr.variable->name + ")" : expr.variable->name, postfix};
    case Kind::member:
      if (!expr.implicit) return {selector(expr.operand()) + expr.text, postfix};
      return {fmt::format("tw::as_base<{}>({})", expr.text, joined(expr.operands)), postfix};
    case Kind::index:
      return {fmt::format("{}[{}]", print(expr.operand(), postfix), text_of(expr.operand(1))),
              postfix};
    case Kind::decay:
      return print_ranked(expr.operand());
    case Kind::deref:
    case Kind::address:
      if (!expr.text.empty()) return {print_call(expr), postfix};
      if (expr.implicit) return print_ranked(expr.operand());
      return {(expr.kind == Kind::deref ? "*" : "&") + print(expr.operand(), postfix), prefix};
    case Kind::cast:
      if (expr.implicit) return print_ranked(expr.operand());
      if (expr.text.empty())
        return {fmt::format("({}){}", expr.type.name, print(expr.operand(), prefix)), prefix};
      return {fmt::format("{}<{}>({})", expr.text, expr.type.name, joined(expr.operands)), postfix};
    case Kind::unary:
      return {expr.text + print(expr.operand(), postfix), prefix};
    case Kind::binary: {
      const int rank = rank_of_operator(expr.text);
      return {fmt::format("{} {} {}", print(expr.operand(0), rank), expr.text,
                          print(expr.operand(1), rank + 1)),
              rank};
    }
    case Kind::conditional:
      return {fmt::format("{} ? {} : {}", print(expr.operand(0), ternary + 1),
                          print(expr.operand(1), ternary + 1), print(expr.operand(2), ternary)),
              ternary};
    case Kind::call:
    case Kind::closure:
      return {print_call(expr), postfix};
    case Kind::list:
      return {fmt::format("{}{{{}}}", expr.text, joined(expr.operands)), postfix};
    default:
      return {expr.text, expr.text.starts_with('-') ? prefix : postfix};
  }
}

std::string print(const Expr& expr, int least) {
  const auto [text, rank] = print_ranked(expr);
  return rank < least ? "(" + text + ")" : text;
}

}  // namespace

std::string text_of(const Expr& expr) { return print(expr, lowest); }

std::string quoted_text(const std::string& text) {
  std::string quoted = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += byte < 0x20 || byte >= 0x7f ? fmt::format("\\{:03o}", byte) : std::string(1, c);
  }
  return quoted + '"';
}

}  // namespace tw::rcc
