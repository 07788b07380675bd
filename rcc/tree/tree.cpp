#include "rcc/tree/tree.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"

namespace tw::rcc {

Refusal::Refusal(const Where& where, const std::string& reason, const std::string& remedy)
    : std::runtime_error(fmt::format("{}:{}:{}: error: {}; {}", where.file, where.line,
                                     where.column, reason, remedy)),
      where_(where),
      reason_(reason),
      remedy_(remedy) {}

Refusal::~Refusal() = default;

std::string Refusal::as_warning(const std::string& title) const {
  return fmt::format(
      "{}:{}:{}: warning: {}; so modes iss and rcc copy all the state that {} can reach; {}",
      where_.file, where_.line, where_.column, reason_, title, remedy_);
}

void refuse_file(const std::string& message) { throw InputError(message); }

std::string Names::fresh(const std::string& wanted) {
  std::string name = wanted;
  for (int n = 2; !taken_.insert(name).second; ++n) name = fmt::format("{}_{}", wanted, n);
  return name;
}

std::set<std::int64_t> Inverse::slots() const {
  std::set<std::int64_t> found;
  walk(*call, [&](const Expr& part) {
    if (part.kind == Expr::Kind::slot) found.insert(part.constant.value_or(-1));
  });
  return found;
}

ExprPtr make(Expr expr) { return std::make_shared<const Expr>(std::move(expr)); }

ExprPtr literal(std::string text, Type type) {
  return make({Expr::Kind::literal, std::move(type), std::move(text)});
}

ExprPtr number(std::uint64_t value) { return literal(std::to_string(value)); }

ExprPtr use(const Variable& variable) {
  return make({.kind = Expr::Kind::variable, .type = variable.type, .variable = &variable});
}

ExprPtr moved_from(const Variable& variable) {
  const Type& type = variable.type;
  Expr expr = *use(variable);
  expr.moved =
      type.copies_itself || (type.owns && type.kind != Type::Kind::pointer && !type.iterator);
  return make(std::move(expr));
}

std::vector<const Variable*> moved_in(const Expr& expr) {
  std::vector<const Variable*> found;
  walk(expr, [&](const Expr& part) {
    if (part.moved) found.push_back(part.variable);
  });
  return found;
}

ExprPtr unary(std::string op, const ExprPtr& operand) {
  return make({Expr::Kind::unary, operand->type, std::move(op), {operand}});
}

ExprPtr binary(const ExprPtr& left, std::string op, ExprPtr right) {
  return make({Expr::Kind::binary, left->type, std::move(op), {left, std::move(right)}});
}

ExprPtr call(std::string name, std::vector<ExprPtr> arguments) {
  return make({Expr::Kind::call, {}, std::move(name), std::move(arguments)});
}

ExprPtr cast(Type type, ExprPtr operand) {
  return make({Expr::Kind::cast, std::move(type), "static_cast", {std::move(operand)}});
}

ExprPtr address_of(const ExprPtr& object) {
  const std::string& name = object->type.name;
  const bool plain = name.find_first_of("[(") == std::string::npos;
  const Type pointer{.kind = Type::Kind::pointer,
                     .name = plain ? name + "*" : "std::add_pointer_t<" + name + ">",
                     .bits = 64,
                     .holds_pointers = true,
                     .writable = true};
  return make({Expr::Kind::address, pointer, {}, {object}});
}

ExprPtr deref(const ExprPtr& pointer, Type pointee) {
  if (pointer->kind == Expr::Kind::address) return pointer->operands[0];
  return make({.kind = Expr::Kind::deref,
               .type = std::move(pointee),
               .operands = {pointer},
               .implicit = pointer->type.reference});
}

ExprPtr with_operands(const Expr& expr, std::vector<ExprPtr> operands) {
  if (expr.kind == Expr::Kind::deref && expr.text.empty()) return deref(operands[0], expr.type);
  Expr copy = expr;
  copy.operands = std::move(operands);
  return make(std::move(copy));
}

ExprPtr typed(const ExprPtr& expr) {
  const bool hidden_cast = expr->kind == Expr::Kind::cast && expr->implicit;
  // A bit-field is promoted by its width, and an array is not a pointer to a template.
  if (!hidden_cast && !expr->bit_field && expr->kind != Expr::Kind::decay &&
      !(expr->kind == Expr::Kind::conditional && expr->type.kind == Type::Kind::integer)) {
    return expr;
  }
  Expr shown = hidden_cast ? *expr : *cast(expr->type, expr);
  shown.implicit = false;
  shown.constant = expr->constant;
  return make(std::move(shown));
}

Stmt declare(const Where& where, const Variable& variable, ExprPtr value) {
  return {.kind = Stmt::Kind::declare,
          .where = where,
          .value = std::move(value),
          .variable = &variable};
}

Stmt assign(const Where& where, ExprPtr target, std::string op, ExprPtr value) {
  return {Stmt::Kind::assign, where, std::move(value), std::move(target), std::move(op)};
}

Stmt evaluate(const Where& where, ExprPtr value) {
  return {Stmt::Kind::evaluate, where, std::move(value)};
}

Stmt branch(const Where& where, ExprPtr condition, Block then, Block otherwise) {
  Stmt stmt{Stmt::Kind::choice, where, std::move(condition)};
  stmt.arms.push_back({std::move(then)});
  stmt.arms.push_back({std::move(otherwise)});
  return stmt;
}

Stmt loop(const Where& where, ExprPtr condition, Block body) {
  return {.kind = Stmt::Kind::loop,
          .where = where,
          .value = std::move(condition),
          .body = std::move(body)};
}

Stmt scope(Block body) { return {.kind = Stmt::Kind::block, .body = std::move(body)}; }

Stmt place_label(const Where& where, Label label) {
  return {.kind = Stmt::Kind::label, .where = where, .label = std::move(label)};
}

Stmt jump(const Where& where, Label label) {
  return {.kind = Stmt::Kind::jump, .where = where, .label = std::move(label)};
}

void append(Block& to, Block more) {
  to.insert(to.end(), std::make_move_iterator(more.begin()), std::make_move_iterator(more.end()));
}

bool is_place(const Expr& expr) {
  switch (expr.kind) {
    case Expr::Kind::global:
    case Expr::Kind::variable:
    case Expr::Kind::deref:
      return true;
    case Expr::Kind::member:
      return is_place(expr.operand());
    case Expr::Kind::index:
      return expr.operand().type.kind == Type::Kind::pointer || is_place(expr.operand());
    case Expr::Kind::conditional:
      return is_place(expr.operand(1)) && is_place(expr.operand(2));
    default:
      return false;
  }
}

void walk(const Stmt& stmt, const std::function<void(const Stmt&)>& visit) {
  visit(stmt);
  walk(stmt.body, visit);
  for (const Arm& arm : stmt.arms) walk(arm.body, visit);
}

void walk(const Block& block, const std::function<void(const Stmt&)>& visit) {
  for (const Stmt& stmt : block) walk(stmt, visit);
}

void walk(const Expr& expr, const std::function<void(const Expr&)>& visit) {
  visit(expr);
  for (const ExprPtr& operand : expr.operands) walk(*operand, visit);
}

int size_of(const Expr& expr) {
  int size = 0;
  walk(expr, [&](const Expr&) { ++size; });
  return size;
}

bool any_part(const Expr& expr, const std::function<bool(const Expr&)>& test) {
  const auto has_one = [&](const ExprPtr& operand) { return any_part(*operand, test); };
  return test(expr) || std::ranges::any_of(expr.operands, has_one);
}

std::set<const Variable*> variables_in(const Block& block) {
  std::set<const Variable*> found;
  walk(block, [&](const Stmt& stmt) {
    for (const ExprPtr& expr : {stmt.value, stmt.target}) {
      if (expr) walk(*expr, [&](const Expr& part) { found.insert(part.variable); });
    }
  });
  return found;
}

bool has_call(const Expr& expr) {
  return any_part(expr, [](const Expr& part) { return part.kind == Expr::Kind::call; });
}

bool contains(const Stmt& stmt, Stmt::Kind kind) {
  bool found = false;
  walk(stmt, [&](const Stmt& each) { found = found || each.kind == kind; });
  return found;
}

bool may_fall_through(const Block& block) {
  if (block.empty()) return true;
  const Stmt& last = block.back();
  switch (last.kind) {
    case Stmt::Kind::jump:
    case Stmt::Kind::stop:
      return false;
    case Stmt::Kind::block:
      return may_fall_through(last.body);
    case Stmt::Kind::loop:
      return last.value != nullptr;
    case Stmt::Kind::choice:
      return std::ranges::any_of(last.arms,
                                 [](const Arm& arm) { return may_fall_through(arm.body); });
    default:
      return true;
  }
}

}  // namespace tw::rcc
