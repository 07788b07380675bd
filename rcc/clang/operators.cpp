// The built-in operators, and the order of their effects.
#include "rcc/clang/lowering.hpp"
#include "rcc/print/printer.hpp"

namespace tw::rcc {
namespace {

bool calls_something(const clang::Stmt& source) {
  std::vector<const clang::Stmt*> work{&source};
  while (!work.empty() && !isa<clang::CallExpr>(work.back())) {
    const clang::Stmt* next = work.back();
    work.pop_back();
    llvm::copy_if(next->children(), std::back_inserter(work),
                  [](const auto* child) { return child != nullptr; });
  }
  return !work.empty();
}

const Expr& bare(const Expr& expr) {
  return expr.kind == Expr::Kind::cast && expr.implicit ? bare(expr.operand()) : expr;
}

/// GCC promotes the value of these by the bit-field's width, and Clang by its type.
bool has_disputed_type(const clang::Expr* operand, const clang::ASTContext& context) {
  operand = operand->IgnoreParenImpCasts();
  const auto narrow = [&](const clang::Expr* source) {
    const clang::FieldDecl* field = source->getSourceBitField();
    return field != nullptr && context.getTypeSize(field->getType()) >= 32 &&
           field->getType() != context.IntTy &&
           field->getBitWidth()->EvaluateKnownConstInt(context) < 32;
  };
  if (const auto* step = dyn_cast<clang::UnaryOperator>(operand))
    return step->isPostfix() && narrow(step->getSubExpr());
  const auto* choice = dyn_cast<clang::ConditionalOperator>(operand);
  return choice != nullptr && choice->isGLValue() && narrow(choice->getTrueExpr()) &&
         narrow(choice->getFalseExpr());
}

/// `x = x + y` is `x += y`, which may be constructive.
void prefer_compound(Stmt& stmt) {
  const Expr& sum = bare(*stmt.value);
  if (stmt.op != "=" || stmt.target->type.kind != Type::Kind::integer ||
      sum.kind != Expr::Kind::binary || sum.type.kind != Type::Kind::integer ||
      (sum.text != "+" && sum.text != "-" && sum.text != "^") ||
      text_of(bare(sum.operand(0))) != text_of(*stmt.target)) {
    return;
  }
  const ExprPtr operand = sum.operands[1];
  stmt.op = sum.text + "=";
  stmt.value = operand;
}

}  // namespace

void Lowering::discard(const clang::Expr* expr) {
  const auto nested = nest(*expr);
  expr = expr->IgnoreParens();
  const auto* conversion = dyn_cast<clang::CastExpr>(expr);
  const auto* choice = dyn_cast<clang::ConditionalOperator>(expr);
  if (const auto* full = dyn_cast<clang::FullExpr>(expr)) {
    return full_expression([&] { discard(full->getSubExpr()); });
  }
  if (const auto* bound = dyn_cast<clang::CXXBindTemporaryExpr>(expr))
    return discard(bound->getSubExpr());
  if (conversion != nullptr && conversion->getCastKind() == clang::CK_ToVoid)
    return discard(conversion->getSubExpr());
  if (stops(*expr)) return stop(*expr);
  if (isa<clang::CXXScalarValueInitExpr>(expr)) return;
  if (choice != nullptr) {
    const ExprPtr condition = value(choice->getCond());
    Block then = capture([&] { discard(choice->getTrueExpr()); });
    return emit(branch(where(*expr), condition, std::move(then),
                       capture([&] { discard(choice->getFalseExpr()); })));
  }

  const auto* one = dyn_cast<clang::UnaryOperator>(expr);
  const auto* two = dyn_cast<clang::BinaryOperator>(expr);
  const auto* call = dyn_cast<clang::CallExpr>(expr);
  const ExprPtr rest = one != nullptr    ? unary_operator(*one, false)
                       : two != nullptr  ? binary_operator(*two, false)
                       : call != nullptr ? called(*call, false)
                                         : value(expr);
  // A call that changes nothing may still throw.
  if (rest && rest->kind != Expr::Kind::closure && has_call(*rest))
    emit(evaluate(where(*expr), cast({.name = "void"}, rest)));
}

void Lowering::stop(const clang::Expr& expr) {
  const llvm::SaveAndRestore<bool> on_the_way(stopping_, true);
  Stmt stmt{Stmt::Kind::stop, where(expr)};
  if (const auto* thrown = dyn_cast<clang::CXXThrowExpr>(&expr)) {
    stmt.op = "throw ";
    stmt.value = thrown->getSubExpr() != nullptr ? value(thrown->getSubExpr()) : literal("");
  } else {
    stmt.value = called(llvm::cast<clang::CallExpr>(expr), false);
    if (!stmt.value) stmt.value = call("__builtin_unreachable");  // after its translation
  }
  emit(std::move(stmt));
}

ExprPtr Lowering::arithmetic_operand(const clang::Expr* operand) {
  if (has_disputed_type(operand, context_)) {
    refuse(*operand, "compilers disagree on the type of this bit-field's value",
           "cast it to the type that you mean");
  }
  return value(operand);
}

ExprPtr Lowering::unary_operator(const clang::UnaryOperator& expr, bool used) {
  const Where at = where(expr);
  const std::string op = clang::UnaryOperator::getOpcodeStr(expr.getOpcode()).str();
  if (expr.getOpcode() == clang::UO_Extension) return value(expr.getSubExpr());
  if (expr.getType()->isMemberDataPointerType() && op == "&") {  // for a library to follow
    const auto& member = *llvm::cast<clang::DeclRefExpr>(expr.getSubExpr())->getDecl();
    return literal("&" + spelling_.name(member), type(expr.getType()));
  }
  ExprPtr operand =
      op == "-" || op == "~" ? arithmetic_operand(expr.getSubExpr()) : value(expr.getSubExpr());
  if (expr.isIncrementDecrementOp()) {
    if (used || operand->kind == Expr::Kind::conditional) operand = pin(at, operand);
    const ExprPtr old = used && expr.isPostfix() ? snapshot(at, operand) : nullptr;
    emit(assign(at, operand, op));
    return old || !used ? old : operand;
  }
  if (op == "*") return deref(operand, type(expr.getType()));
  if (op == "&") return make({Expr::Kind::address, type(expr.getType()), {}, {operand}});
  if (op.size() != 1) unsupported(expr);
  return make({Expr::Kind::unary, type(expr.getType()), op, {operand}});
}

ExprPtr Lowering::binary_operator(const clang::BinaryOperator& expr, bool used) {
  const std::string op = expr.getOpcodeStr().str();
  if (expr.isAssignmentOp()) return assignment(*expr.getLHS(), op, *expr.getRHS(), used);
  if (expr.isLogicalOp()) return short_circuit(expr);
  if (expr.isPtrMemOp()) unsupported(expr);
  if (expr.isCommaOp()) {
    discard(expr.getLHS());
    if (used) return value(expr.getRHS());
    discard(expr.getRHS());
    return nullptr;
  }
  return make({Expr::Kind::binary, type(expr.getType()), op,
               unordered(where(expr), {[&] { return arithmetic_operand(expr.getLHS()); },
                                       [&] { return arithmetic_operand(expr.getRHS()); }})});
}

/// The right side comes first.
ExprPtr Lowering::assignment(const clang::Expr& left, std::string op, const clang::Expr& right,
                             bool used) {
  const Where at = where(left);
  const auto* choice = dyn_cast<clang::ConditionalOperator>(left.IgnoreParens());
  if (choice != nullptr && left.refersToBitField()) {
    refuse(left, "rcc does not translate an assignment to a choice of bit-fields", "use an if");
  }
  const std::vector<Operand> sides{[&] { return value(&right); },
                                   [&] { return address_of(value(&left)); }};
  // GCC does not keep to that order when it assigns a struct, or the result of a call.
  const bool doubtful = right.isGLValue() || (op == "=" && calls_something(right));
  const auto values = doubtful ? unordered(at, sides) : in_order(at, sides);
  const ExprPtr target = used ? pin(at, values[1]->operands[0]) : values[1]->operands[0];
  Stmt stmt = assign(at, target, std::move(op), values[0]);
  prefer_compound(stmt);
  emit(std::move(stmt));
  return used ? target : nullptr;
}

ExprPtr Lowering::short_circuit(const clang::BinaryOperator& expr) {
  const Where at = where(expr);
  const ExprPtr left = value(expr.getLHS());
  ExprPtr right;
  Block effects = capture([&] { right = value(expr.getRHS()); });
  const Type& truth = type(expr.getType());
  if (effects.empty())
    return make({Expr::Kind::binary, truth, expr.getOpcodeStr().str(), {left, right}});
  const Variable& result = temporary(truth);
  emit(declare(at, result, typed(left)));
  effects.push_back(assign(at, use(result), "=", right));
  emit(branch(at, expr.getOpcode() == clang::BO_LAnd ? use(result) : unary("!", use(result)),
              std::move(effects)));
  return use(result);
}

/// `loaded` if only the value is wanted of what may be an object.
ExprPtr Lowering::conditional(const clang::ConditionalOperator& expr, bool loaded) {
  const Where at = where(expr);
  const bool by_pointer = expr.isGLValue() && !loaded;
  const ExprPtr condition = value(expr.getCond());
  std::array<ExprPtr, 2> values;
  std::array<Block, 2> effects;
  for (std::size_t i = 0; i < 2; ++i) {
    const clang::Expr* side = i == 0 ? expr.getTrueExpr() : expr.getFalseExpr();
    effects[i] = capture([&] {
      if (side->getType()->isVoidType()) return discard(side);
      const auto* inner = dyn_cast<clang::ConditionalOperator>(side->IgnoreParens());
      values[i] = inner != nullptr && loaded ? conditional(*inner, true) : value(side);
    });
  }
  const Type& own = type(expr.getType());
  if (effects[0].empty() && effects[1].empty()) {
    return make({Expr::Kind::conditional, own, {}, {condition, values[0], values[1]}});
  }
  if (!by_pointer) require_assignable(expr.getType(), expr);
  const Variable& result = temporary(by_pointer ? pointer_to(expr.getType()) : own);
  emit(declare(at, result));
  for (std::size_t i = 0; i < 2; ++i) {
    if (values[i])
      effects[i].push_back(
          assign(at, use(result), "=", by_pointer ? address_of(values[i]) : values[i]));
  }
  emit(branch(at, condition, std::move(effects[0]), std::move(effects[1])));
  return by_pointer ? deref(use(result), own) : moved_from(result);
}

}  // namespace tw::rcc
