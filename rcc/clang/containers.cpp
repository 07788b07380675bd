// Iterators become pointers. A call of a container's member is marked with what it reads, where its
// result points, and how its change can be undone.
#include "rcc/clang/lowering.hpp"

namespace tw::rcc {
namespace {

struct MemberCall {
  std::string container;
  std::string name;
  std::vector<clang::QualType> arguments;

  bool takes_iterator() const { return !arguments.empty() && is_iterator(arguments.front()); }
  bool takes_list() const {
    return !arguments.empty() && std_name(arguments.back()) == "initializer_list";
  }
};

std::optional<Operation> at_an_end(const MemberCall& call) {
  const std::string& name = call.name;
  if (call.container == "priority_queue") {
    if (among(name, {"push", "emplace"})) return Operation{"PushHeap", {0}};
    if (name == "pop") return Operation{"PopHeap", {0}};
    return {};
  }
  const bool is_adapter = among(call.container, {"queue", "stack"});
  if (among(name, {"push_back", "emplace_back", "append", "operator+="}) ||
      (is_adapter && among(name, {"push", "emplace"})))
    return Operation{"PushBack", {0}, "pop_back"};
  if (among(name, {"push_front", "emplace_front"})) return Operation{"PushFront", {0}, "pop_front"};
  if (name == "pop_front" || (name == "pop" && call.container == "queue"))
    return Operation{"PopFront", {0}, "push_front"};
  if (among(name, {"pop_back", "pop"})) return Operation{"PopBack", {0}, "push_back"};
  return {};
}

std::optional<Operation> at_an_iterator(const MemberCall& call) {
  const std::size_t count = call.arguments.size();
  const bool is_vector = call.container == "vector";
  if (call.name == "erase" && (count == 1 || is_vector) &&
      !among(call.container, {"deque", "basic_string"}))
    return Operation{"EraseAt", {0, 1}};
  if (!is_vector && call.container != "list") return {};
  if (call.name == "emplace" || (call.name == "insert" && count == 2))
    return Operation{"InsertAt", {0, 1}};
  if (call.name == "splice" && count == 3) return Operation{"Splice", {0, 1, 2, 3}, "", 2};
  return {};
}

std::optional<Operation> at_a_key(const MemberCall& call) {
  const std::size_t count = call.arguments.size();
  const bool is_map = call.container.ends_with("map");
  if (call.name == "erase" && count == 1) return Operation{"EraseKey", {0, 1}};
  if (call.name == "insert_or_assign") return Operation{"AssignKey", {0, 1}};
  if (among(call.name, {"insert", "emplace"}) && count == 1)
    return Operation{is_map ? "InsertPair" : "InsertKey", {0, 1}};
  if (among(call.name, {"operator[]", "try_emplace"}) ||
      (call.name == "emplace" && is_map && count == 2))
    return Operation{"InsertKey", {0, 1}};
  return {};
}

std::optional<Operation> operation_for(const MemberCall& call, clang::QualType item) {
  const bool is_packed = call.container == "vector" && item->isBooleanType();
  if (is_packed || call.takes_list() ||
      among(call.container, {"forward_list", "unordered_multiset", "unordered_multimap"}))
    return {};
  if (std::optional<Operation> operation = at_an_end(call)) {
    if (among(call.container, {"list", "basic_string"}) ||
        item.isDestructedType() != clang::QualType::DK_none)
      operation->inverse.clear();
    return operation;
  }
  if (call.takes_iterator()) return at_an_iterator(call);
  if (call.container.ends_with("map") || call.container.ends_with("set")) return at_a_key(call);
  return {};
}

/// From the pair that is a map's item.
Step step_to_value(clang::QualType map, const clang::ASTContext& context) {
  const clang::RecordDecl& pair = *member_type(map, "value_type")->getAsRecordDecl();
  const clang::FieldDecl* second = *std::next(pair.field_begin());
  return {context.getFieldOffset(second), context.getTypeSize(second->getType())};
}

ExprPtr as_read_only(const Expr& argument) {
  Expr marked = argument;
  marked.type.writable = marked.type.writable_beyond = false;
  return make(std::move(marked));
}

}  // namespace

/// Its value, with no temporary for it. It may be given as its own base class.
ExprPtr Lowering::iterator(const clang::Expr& expr) { return value(expr.IgnoreImplicit()); }

/// Null if it is no operator of iterators. The result of one that is not `used` is a dummy.
ExprPtr Lowering::iterator_operator(const clang::CXXOperatorCallExpr& expr, bool used) {
  const auto gives_iterator = [](const clang::Expr* each) {
    return is_iterator(each->IgnoreImplicit()->getType());
  };
  const bool is_own = is_iterator(class_of(*expr.getDirectCallee()));
  if (!is_own &&
      (!is_standard(*expr.getDirectCallee()) || !class_of(*expr.getDirectCallee()).isNull() ||
       llvm::none_of(expr.arguments(), gives_iterator))) {
    return nullptr;
  }
  const Where at = where(expr);
  const std::string op = clang::getOperatorSpelling(expr.getOperator());
  const auto operand = [&](unsigned i) {
    return gives_iterator(expr.getArg(i)) ? iterator(*expr.getArg(i)) : value(expr.getArg(i));
  };
  if (op == "++" || op == "--") {
    const ExprPtr target = used ? pin(at, operand(0)) : operand(0);
    ExprPtr old = used && expr.getNumArgs() == 2 ? snapshot(at, target) : target;
    emit(assign(at, target, op));
    return old;
  }
  if (expr.isAssignmentOp()) {
    const ExprPtr target = assignment(*expr.getArg(0), op, *expr.getArg(1), used);
    return used ? target : literal("");
  }
  if (expr.getNumArgs() == 1) {
    const clang::QualType owner = class_of(*expr.getDirectCallee());
    Expr place = *deref(operand(0), type(item_of_iterator(owner)));
    // It names the item before its base, and an insertion may change which that is.
    place.structural = std_name(owner) == "reverse_iterator";
    const ExprPtr item = make(std::move(place));
    return op == "*" ? item : make({Expr::Kind::address, type(expr.getType()), {}, {item}});
  }
  const auto sides = unordered(at, {[&] { return operand(0); }, [&] { return operand(1); }});
  if (op == "[]") return deref(binary(sides[0], "+", sides[1]), type(expr.getType()));
  return make({Expr::Kind::binary, type(expr.getType()), op, sides});
}

/// As it was written, such as `a < b`. Null unless it compares iterators.
ExprPtr Lowering::iterator_comparison(const clang::CXXRewrittenBinaryOperator& expr) {
  const auto written = expr.getDecomposedForm();
  if (!is_iterator(written.LHS->IgnoreImplicit()->getType()) ||
      !is_iterator(written.RHS->IgnoreImplicit()->getType()))
    return nullptr;
  return make({Expr::Kind::binary, type(expr.getType()),
               clang::BinaryOperator::getOpcodeStr(written.Opcode).str(),
               unordered(where(expr), {[&] { return iterator(*written.LHS); },
                                       [&] { return iterator(*written.RHS); }})});
}

void Lowering::mark_access(const Call& call, Expr& expr) {
  const clang::FunctionDecl& callee = call.callee;
  if (expr.operands.empty() || isa<clang::CXXConstructorDecl>(callee)) return;
  const clang::QualType owner = class_of(callee);
  const clang::QualType result = callee.getReturnType();
  const clang::QualType pointee =
      result->isPointerType() ? result->getPointeeType() : result.getNonReferenceType();
  if (is_container(owner) && expr.method) {
    const bool gives_itself = context_.hasSameUnqualifiedType(pointee, owner);
    expr.structural = reads_structure(callee);
    expr.inside = !gives_itself && (expr.type.kind == Type::Kind::pointer || expr.type.iterator ||
                                    std_name(result) == "pair");
    expr.step = contents;
    if (std_name(owner).ends_with("map") && result->isReferenceType())
      expr.member = step_to_value(owner, context_);
    return;
  }
  const clang::QualType given = callee.getNumParams() == 1
                                    ? callee.getParamDecl(0)->getType()->getPointeeType()
                                    : clang::QualType();
  const bool of_variant = std_name(given) == "variant" &&
                          among(std_name(callee), {"get", "get_if", "holds_alternative"});
  const bool of_member = among(std_name(owner), {"optional", "variant"}) &&
                         among(callee.getNameAsString(), {"operator*", "operator->", "value",
                                                          "has_value", "operator bool", "index"});
  if (!of_variant && !of_member) return;
  expr.structural = true;
  expr.inside = expr.type.kind == Type::Kind::pointer;
  expr.step = {.bits = type(pointee).bits, .shared = true};
}

/// Without one, a library's function does to its arguments only what the standard says.
bool Lowering::has_writing_callback(const clang::FunctionDecl& callee) {
  return llvm::any_of(surveyor_.of(callee).callbacks,
                      [&](const auto* each) { return surveyor_.writes(*each); });
}

Moves Lowering::moves_of(const Call& call, bool visible) {
  const clang::FunctionDecl& callee = call.callee;
  if (!surveyor_.of(callee).moves_items) return Moves::nowhere;
  if (visible || !(is_standard(callee) || callee.isDefaulted()) || has_writing_callback(callee))
    return Moves::anywhere;
  const bool only_takes =
      callee.isDefaulted() || (is_holder(class_of(callee)) && plain_name(callee) != "swap");
  return call.object != nullptr && only_takes ? Moves::into_object : Moves::between_arguments;
}

/// For a call that writes, and that is not translated.
void Lowering::mark_change(const Call& call, Expr& expr, Stmt& stmt) {
  const clang::QualType owner = class_of(call.callee);
  if (!is_container(owner) || has_reference(owner) || has_writing_callback(call.callee)) return;
  MemberCall member{std_name(owner), call.callee.getNameAsString(), {}};
  const bool takes_items = among(member.name, {"swap", "splice", "splice_after", "merge", "copy"});
  for (std::size_t i = expr.method ? 1 : 0; i < expr.operands.size(); ++i) {
    const clang::Expr& given = *call.arguments[member.arguments.size()];
    member.arguments.push_back(given.getType());
    const Type& passed = expr.operand(i).type;
    const bool may_lose_items = takes_items || (given.isXValue() && has_container(given.getType()));
    const bool only_points =
        is_iterator(given.getType()) || (given.getType()->isPointerType() && !takes_items);
    if (only_points || (!may_lose_items && !passed.writable_beyond))
      expr.operands[i] = as_read_only(expr.operand(i));
  }
  if (!expr.method) return;
  Expr object = expr.operand();
  object.type.writable_beyond = false;  // a container of pointers does not write through them
  expr.operands[0] = make(std::move(object));
  stmt.operation = operation_for(member, type_arguments(owner).front());
}

}  // namespace tw::rcc
