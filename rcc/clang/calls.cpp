// A call is kept as it is, replaced by its one expression, or translated.
#include <clang/AST/DeclTemplate.h>

#include "rcc/clang/lowering.hpp"

namespace tw::rcc {
namespace {

/// Whether an argument that is not const could select another function. Parameter -1 is the object.
bool const_matters(const clang::FunctionDecl& callee, int parameter) {
  return llvm::any_of(
      callee.getDeclContext()->getRedeclContext()->lookup(callee.getDeclName()),
      [&](const clang::NamedDecl* found) {
        const clang::FunctionDecl* other = found->getUnderlyingDecl()->getAsFunction();
        if (other == nullptr) return false;
        const auto* method = dyn_cast<clang::CXXMethodDecl>(other);
        if (parameter < 0) return method != nullptr && method->isInstance() && !method->isConst();
        if (other->getNumParams() == 0) return false;
        const clang::QualType type =
            other->getParamDecl(std::min<unsigned>(parameter, other->getNumParams() - 1))
                ->getType()
                .getNonPackExpansionType();
        const bool indirect = type->isReferenceType() || type->isPointerType();
        return indirect ? !type->getPointeeType().isConstQualified() : type->isDependentType();
      });
}

/// An expression that stands in for a variable may have lost its const, so this spells it out.
ExprPtr keeping_const(ExprPtr argument, const clang::FunctionDecl& callee, int parameter) {
  const Type& type = argument->type;
  if (type.kind != Type::Kind::pointer || type.writable || !const_matters(callee, parameter))
    return argument;
  if (!type.reference) return cast(type, argument);
  Expr address = *argument;
  if (address.text.empty() && is_place(address.operand())) address.text = "tw::as_const";
  return make(std::move(address));
}

bool always_evaluates(const Expr& whole, const Expr& part) {
  const bool may_skip = whole.kind == Expr::Kind::conditional ||
                        (whole.kind == Expr::Kind::binary && among(whole.text, {"&&", "||"}));
  const auto has_it = [&](const ExprPtr& operand) { return always_evaluates(*operand, part); };
  return &whole == &part ||
         (may_skip ? has_it(whole.operands[0]) : llvm::any_of(whole.operands, has_it));
}

/// A call among the arguments may throw, so what replaces `call` must still make it.
bool makes_same_calls(const Expr& replacement, const Expr& call) {
  return !any_part(call, [&](const Expr& part) {
    return &part != &call && part.kind == Expr::Kind::call && !part.shallow &&
           always_evaluates(call, part) && !always_evaluates(replacement, part);
  });
}

}  // namespace

const clang::Expr* sole_expression(const clang::FunctionDecl& function) {
  const auto* body = llvm::dyn_cast_or_null<clang::CompoundStmt>(function.getBody());
  const auto* exit = body != nullptr && body->size() == 1
                         ? dyn_cast<clang::ReturnStmt>(body->body_back())
                         : nullptr;
  return exit != nullptr ? exit->getRetValue() : nullptr;
}

ExprPtr Lowering::called(const clang::CallExpr& expr, bool used) {
  const clang::FunctionDecl* callee = expr.getDirectCallee();
  const auto* method = llvm::dyn_cast_or_null<clang::CXXMethodDecl>(callee);
  if (callee == nullptr || (method != nullptr && method->isVirtual())) {
    refuse(expr, "rcc cannot see into a call through a pointer or a virtual function",
           "call the function by its name, in a switch if need be");
  }
  if (callee->isConsteval()) return constant(expr);
  if (is_same_object(expr)) return value(expr.getArg(0));
  if (const auto* symbol = dyn_cast<clang::CXXOperatorCallExpr>(&expr)) {
    if (ExprPtr result = iterator_operator(*symbol, used)) return used ? result : nullptr;
  }
  require_plain_end(expr.isPRValue() ? expr.getType() : context_.VoidTy, expr);
  Call call{*callee, expr, nullptr, {expr.arg_begin(), expr.arg_end()}};
  if (const auto* on_object = dyn_cast<clang::CXXMemberCallExpr>(&expr)) {
    call.object = on_object->getImplicitObjectArgument();
  } else if (method != nullptr && method->isInstance()) {
    call.object = call.arguments.front();
    call.arguments.erase(call.arguments.begin());
  } else if (const auto* through =
                 dyn_cast<clang::MemberExpr>(expr.getCallee()->IgnoreParenImpCasts())) {
    discard(through->getBase());
  }
  if (isa<clang::CXXOperatorCallExpr>(expr) && callee->isTrivial()) {
    return assignment(*call.object, "=", *call.arguments[0], used);
  }
  return invoke(call, used);
}

ExprPtr Lowering::constructed(const clang::CXXConstructExpr& expr) {
  const clang::CXXConstructorDecl& constructor = *expr.getConstructor();
  if (constructor.isTrivial() && constructor.isCopyOrMoveConstructor())
    return value(expr.getArg(0));
  require_plain_end(expr.getType(), expr);
  if (is_iterator(expr.getType()) && expr.getNumArgs() == 1 &&
      is_iterator(expr.getArg(0)->getType()))
    return cast(type(expr.getType()), iterator(*expr.getArg(0)));
  const ExprPtr made =
      invoke({constructor, expr, nullptr, {expr.arg_begin(), expr.arg_end()}}, true);
  return expr.getType()->isArrayType() ? make({Expr::Kind::list, type(expr.getType())}) : made;
}

ExprPtr Lowering::argument_of(const clang::FunctionDecl& callee, const clang::Expr& argument,
                              unsigned index) {
  if (is_standard(callee) && leads_to_function(argument.getType()))
    return function_for_library(argument);
  const clang::QualType wanted =
      index < callee.getNumParams() ? callee.getParamDecl(index)->getType() : argument.getType();
  return keeping_const(bind(argument, wanted), callee, static_cast<int>(index));
}

/// The call as the generated code would write it. Only a `visible` callee, which rcc could
/// translate, gets its default arguments spelt out.
Expr Lowering::call_text(const Call& call, bool visible) {
  const clang::FunctionDecl& callee = call.callee;
  std::vector<Operand> operands;
  if (call.object != nullptr) {
    operands.emplace_back([&] {
      const clang::QualType reference = object_type(llvm::cast<clang::CXXMethodDecl>(callee));
      const clang::QualType own = reference.getNonReferenceType();
      ExprPtr object = value(call.object);
      if (object->kind == Expr::Kind::closure) return object;
      return keeping_const(
          refer(call.object->getType()->isPointerType() ? deref(object, type(own)) : object,
                reference),
          callee, -1);
    });
  }
  for (unsigned i = 0; i < call.arguments.size(); ++i) {
    const clang::Expr* argument = call.arguments[i];
    if (isa<clang::CXXDefaultArgExpr>(argument) && !visible) break;
    operands.emplace_back([&, argument, i] {
      const ExprPtr given = argument_of(callee, *argument, i);
      return given->kind == Expr::Kind::closure && !visible ? for_library(*argument, given) : given;
    });
  }

  const bool constructs = isa<clang::CXXConstructorDecl>(callee);
  Expr expr{Expr::Kind::call, type(constructs ? call.source.getType() : callee.getReturnType())};
  const auto* made = dyn_cast<clang::CXXConstructExpr>(&call.source);
  expr.operands = made != nullptr && made->isListInitialization()
                      ? in_order(where(call.source), operands)
                      : unordered(where(call.source), operands);
  expr.method = call.object != nullptr;
  expr.text = constructs ? expr.type.name : name_in(llvm::cast<clang::CallExpr>(call.source), expr);
  return expr;
}

std::string Lowering::name_in(const clang::CallExpr& source, const Expr& call) {
  const clang::FunctionDecl& callee = *source.getDirectCallee();
  if (isa<clang::CXXConversionDecl>(callee)) {
    require_name(!call.type.nameless, source);
    return "operator " + call.type.name;
  }
  if (is_found_by_arguments(callee)) keep_visible(plain_name(callee), source);
  const clang::Expr* name = source.getCallee()->IgnoreParenImpCasts();
  const auto* free = dyn_cast<clang::DeclRefExpr>(name);
  const auto* bound = dyn_cast<clang::MemberExpr>(name);
  // std::log is the C library's ::log, among others.
  const bool imported = free != nullptr && isa<clang::UsingShadowDecl>(free->getFoundDecl()) &&
                        free->getFoundDecl()->getDeclContext()->isFileContext();
  const unsigned written = isa<clang::UserDefinedLiteral>(source) ? UINT_MAX  // its digits
                           : free != nullptr                      ? free->getNumTemplateArgs()
                           : bound != nullptr                     ? bound->getNumTemplateArgs()
                                                                  : 0;
  if (const auto* arguments = callee.getTemplateSpecializationArgs())
    require_name(!has_nameless(arguments->asArray().take_front(written)), source);
  require_name(call.method || !is_nameless(class_of(callee)), source);
  return (call.method ? callee.getNameAsString()
                      : spelling_.name(imported ? *free->getFoundDecl() : callee)) +
         spelling_.template_arguments(callee, written);
}

/// A friend has no qualified name, so no variable or generated function may hide it.
void Lowering::keep_visible(const std::string& name, const clang::Stmt& source) {
  if (name.empty() || friends_.contains(name)) return;
  if (names_.fresh(name) != name) {
    refuse(source, "a variable would hide the friend " + name + " in the generated code",
           "give the variable another name");
  }
  friends_.insert(name);
  translation_.program.friends.insert(name);
}

ExprPtr Lowering::invoke(const Call& call, bool used) {
  const clang::FunctionDecl& callee = call.callee;
  const bool constructs = isa<clang::CXXConstructorDecl>(callee);
  const bool in_context = is_member_of(callee, "tw::Context");
  const Survey& survey = surveyor_.of(callee);
  const bool is_own = callee.hasBody() && !is_library(callee) && !in_context && !constructs &&
                      !callee.isVariadic() && !callee.isDefaulted();
  const bool lifted = is_own && is_lifted(callee);
  // On the way to an exception it is called as a library's function is; see Obstacle.
  const bool has_obstacle = !survey.obstacle.reason.empty();
  const bool excused = has_obstacle && stopping_ && !lifted;
  const bool visible = is_own && !excused;
  const bool blocked = has_obstacle && !excused;
  const bool writes_const = survey.writes_const || (excused && survey.obstacle.hides_write);
  const bool writes = surveyor_.writes(callee) || writes_const;
  if (blocked && !visible) {
    const std::string name = callee.getQualifiedNameAsString();
    const bool itself = survey.obstacle.unseen == callee.getCanonicalDecl();
    refuse(call.source,
           itself ? "rcc cannot see into " + name : name + " " + survey.obstacle.reason,
           survey.obstacle.remedy);
  }

  Expr expr = call_text(call, visible);
  expr.unstable = survey.reads_global;
  expr.strays = survey.strays;
  expr.writes_beside = survey.writes_beside || writes_const;
  expr.writes_const = writes_const;
  expr.shallow = (in_context && !writes) || (constructs && expr.operands.empty());
  if (is_member_of(callee, "std::array") && !writes) return array_member(call, std::move(expr));
  if (is_member_of(callee, "tw::Tail") && !constructs) {
    // What follows a tail counts as inside it, and the modes widen it to that when they save it.
    expr.strays = false;
    expr.shallow = true;
    return make(std::move(expr));
  }
  const bool is_pure = !writes && !blocked;
  if (lifted) {
    pass_captures(call, expr);
  } else if (!visible) {
    mark_access(call, expr);
  } else if (ExprPtr replacement = is_pure ? inlined(call, expr) : nullptr) {
    return replacement;
  }
  // Only a translation shows where a pointer that is returned leads.
  if (is_pure && !(visible && expr.type.holds_pointers && !stopping_) &&
      (!lifted || is_free_of_order(translation_.function(callee)))) {
    return as_expression(call, std::move(expr));
  }

  Stmt stmt{Stmt::Kind::call, where(call.source)};
  stmt.site = sites_++;
  stmt.moves = moves_of(call, visible);
  if (!lifted && may_use_inverse(callee)) stmt.inverse = inverse_of(callee, expr, spelling_);
  if (writes_extent(callee)) stmt.extent = expr.operands[2];
  if (visible) {
    translate(call, !blocked && !lifted, stmt);
  } else {
    mark_change(call, expr, stmt);
  }
  stmt.value = make(std::move(expr));
  return as_statement(call, std::move(stmt), used);
}

ExprPtr Lowering::as_expression(const Call& call, Expr expr) {
  const ExprPtr kept = make(std::move(expr));
  if (!kept->type.reference) return once(where(call.source), kept);
  Expr place = *deref(kept, type(call.source.getType()));
  if (call.source.isXValue()) place.text = "tw::as_lvalue";  // or it would have no address
  return once(where(call.source), make(std::move(place)));
}

/// A model's own swap could spoil the inverse of a function that is not the model's.
bool Lowering::may_use_inverse(const clang::FunctionDecl& callee) {
  const Survey& survey = surveyor_.of(callee);
  if (is_library(callee)) return !survey.has_own_code;
  return !is_twstudys(callee) ||
         llvm::all_of(survey.callbacks, [](const auto* each) { return is_twstudys(*each); });
}

/// Gives the statement its callee. One that cannot be translated may do without: then its arguments
/// are saved whole. That is no fallback for twstudy's own functions, as it is none for a library's.
void Lowering::translate(const Call& call, bool may_stay, Stmt& stmt) {
  const bool may_copy =
      translation_.program.may_copy || surveyor_.of(call.callee).writes_before_throw;
  try {
    const auto* owner = dyn_cast<clang::CXXRecordDecl>(call.callee.getDeclContext());
    if (owner != nullptr && owner->isLambda() && !is_lifted(call.callee)) {
      refuse(call.source, "rcc does not translate a lambda that is written outside a function",
             "make it a function");
    }
    Function& function = translation_.function(call.callee);
    function.may_stay = may_stay && may_copy;
    stmt.callee = &function;
  } catch (const Refusal& refusal) {
    if (!may_stay || !(stmt.inverse || may_copy)) throw;
    if (!stmt.inverse && (!is_twstudys(call.callee) || is_stand_in(call.callee)))
      stmt.fallback = refusal.as_warning(call.callee.getQualifiedNameAsString());
  }
}

ExprPtr Lowering::as_statement(const Call& call, Stmt stmt, bool used) {
  const Type& returned = stmt.value->type;
  used = used || (stmt.inverse && stmt.inverse->slots().contains(-1));  // it needs the result
  const clang::QualType object = call.source.getType();
  if (used && !object->isVoidType()) {
    stmt.variable = &temporary(returned.reference ? pointer_to(object) : returned);
  }
  const ExprPtr result = stmt.variable != nullptr ? moved_from(*stmt.variable) : nullptr;
  const bool by_pointer = result && returned.reference;
  emit(std::move(stmt));
  return by_pointer ? deref(result, type(object)) : result;
}

/// A std::array is treated as the array that it holds.
ExprPtr Lowering::array_member(const Call& call, Expr expr) {
  const ExprPtr array = expr.operand().operands[0];
  const clang::QualType item = call.source.getType();
  if (expr.text == "operator[]") return element(array, expr.operands[1], item);
  const auto& record =
      llvm::cast<clang::ClassTemplateSpecializationDecl>(*call.callee.getDeclContext());
  const std::uint64_t length = record.getTemplateArgs()[1].getAsIntegral().getZExtValue();
  if (expr.text == "size") return spelling_.size(length);
  if (expr.text == "front") return element(array, spelling_.size(0), item);
  if (expr.text == "back") return element(array, spelling_.size(length - 1), item);
  expr.shallow = true;
  return as_expression(call, std::move(expr));
}

/// An accessor's expression shows exactly what it reads or points to. Null if it is not one.
ExprPtr Lowering::inlined(const Call& call, const Expr& expr) {
  const clang::Expr* body = sole_expression(call.callee);
  const bool sees_objects = llvm::any_of(expr.operands, [](const ExprPtr& argument) {
    return argument->type.holds_pointers && argument->type.name != "const Model&";
  });
  if (body == nullptr || !(sees_objects || expr.type.holds_pointers) || expr.type.name == "void" ||
      !moved_in(expr).empty() || inlining_.size() > 4 || !inlining_.insert(&call.callee).second) {
    return nullptr;
  }
  const llvm::SaveAndRestore outer_locals(locals_);
  const llvm::SaveAndRestore outer_self(self_);
  const std::size_t outer_groups = function_.unordered.size();
  auto argument = expr.operands.begin();
  self_ = expr.method ? (*argument++)->operands[0] : nullptr;
  for (const clang::ParmVarDecl* parameter : call.callee.getDefinition()->parameters()) {
    const ExprPtr& given = *argument++;
    locals_[parameter] = given->type.reference || !is_place(*given) || given->variable != nullptr
                             ? typed(given)
                             : cast(given->type, given);
  }
  ExprPtr result;
  try {
    if (!capture([&] { result = value(body); }).empty()) result = nullptr;
  } catch (const Refusal&) {
    result = nullptr;  // it only reads, so it can stay a call
  }
  function_.unordered.resize(outer_groups);
  inlining_.erase(&call.callee);
  // An argument is repeated for each use, which in nested calls would multiply.
  if (!result || size_of(*result) > size_of(expr) + 64 || !makes_same_calls(*result, expr))
    return nullptr;
  return expr.type.reference ? result : typed(result);
}

}  // namespace tw::rcc
