// A lambda becomes a function whose first parameters are references to its captures.
#include "rcc/clang/lowering.hpp"

namespace tw::rcc {
namespace {

/// The fields that hold what the lambdas of a closure have captured, with those of the closures
/// among them in their place.
std::vector<const clang::FieldDecl*> captures_in(clang::QualType closure) {
  const clang::CXXRecordDecl& record = *closure.getNonReferenceType()->getAsCXXRecordDecl();
  std::vector<const clang::FieldDecl*> fields;
  for (const clang::CXXBaseSpecifier& base : record.bases())
    llvm::append_range(fields, captures_in(base.getType()));
  for (const clang::FieldDecl* field : record.fields()) {
    is_closure(field->getType()) ? llvm::append_range(fields, captures_in(field->getType()))
                                 : fields.push_back(field);
  }
  return fields;
}

ExprPtr closure_of(std::vector<ExprPtr> captures) {
  Type type{.name = "auto", .holds_pointers = true};
  type.owns = llvm::any_of(captures, [](const ExprPtr& each) { return each->type.owns; });
  return make({Expr::Kind::closure, std::move(type), {}, std::move(captures)});
}

ExprPtr base_closure(const clang::CastExpr& cast, const Expr& whole) {
  clang::QualType derived = cast.getSubExpr()->getType();
  auto first = whole.operands.begin();
  for (const clang::CXXBaseSpecifier* chosen : cast.path()) {
    for (const clang::CXXBaseSpecifier& base : derived->getAsCXXRecordDecl()->bases()) {
      if (base.getType()->getAsCXXRecordDecl() == chosen->getType()->getAsCXXRecordDecl()) break;
      first += std::ssize(captures_in(base.getType()));
    }
    derived = chosen->getType();
  }
  return closure_of({first, first + std::ssize(captures_in(derived))});
}

/// Those that have been compiled, if the lambda is generic.
std::vector<const clang::FunctionDecl*> operators_of(const clang::CXXRecordDecl& lambda) {
  const clang::FunctionTemplateDecl* generic = lambda.getDependentLambdaCallOperator();
  if (generic == nullptr) return {lambda.getLambdaCallOperator()};
  std::vector<const clang::FunctionDecl*> found;
  llvm::copy_if(
      generic->specializations(), std::back_inserter(found),
      [](const clang::FunctionDecl* each) { return each->hasBody() && !each->isInvalidDecl(); });
  return found;
}

/// Whether at most one operand has effects, and the others name only variables that it does not.
bool is_harmless(const Unordered& group) {
  std::set<const Variable*> touched;
  std::vector<ExprPtr> others;
  for (const auto& [statements, value] : group.operands) {
    bool has_effects = false;
    walk(statements, [&](const Stmt& stmt) { has_effects |= stmt.kind != Stmt::Kind::declare; });
    touched.merge(variables_in(statements));
    if (!has_effects) others.push_back(value);
  }
  if (others.size() == group.operands.size()) return true;
  const auto may_change = [&](const Expr& part) {
    return part.kind == Expr::Kind::deref || part.kind == Expr::Kind::index ||
           part.kind == Expr::Kind::call ||
           (part.variable != nullptr && touched.contains(part.variable));
  };
  return others.size() + 1 == group.operands.size() &&
         llvm::none_of(others, [&](const ExprPtr& value) { return any_part(*value, may_change); });
}

bool is_free_of_order(const Function& function, std::set<const Function*>& seen) {
  if (!seen.insert(&function).second) return true;
  bool is_free = llvm::all_of(function.unordered, is_harmless);
  walk(function.body, [&](const Stmt& stmt) {
    if (stmt.callee != nullptr && !stmt.callee->lifted_name.empty())
      is_free &= is_free_of_order(*stmt.callee, seen);
  });
  return is_free;
}

}  // namespace

bool is_closure(clang::QualType type) {
  const clang::CXXRecordDecl* record =
      type.isNull() ? nullptr : type.getNonReferenceType()->getAsCXXRecordDecl();
  if (record == nullptr || !record->hasDefinition()) return false;
  if (record->isLambda()) return record->getDeclContext()->isFunctionOrMethod();
  return record->getNumBases() != 0 && record->field_empty() &&
         llvm::all_of(record->bases(), [](const auto& base) { return is_closure(base.getType()); });
}

bool is_lifted(const clang::FunctionDecl& function) {
  return is_closure(class_of(function)) ||
         llvm::any_of(function.parameters(),
                      [](const auto* each) { return is_closure(each->getType()); });
}

bool is_free_of_order(const Function& lifted) {
  std::set<const Function*> seen;
  return is_free_of_order(lifted, seen);
}

/// Copies of a closure share its captures, which none of them can change.
ExprPtr Lowering::closure(const clang::Expr& expr) {
  if (!inlining_.empty()) unsupported(expr);  // so the accessor stays a call
  if (const auto* lambda = dyn_cast<clang::LambdaExpr>(&expr)) return captured_by(*lambda);
  if (const auto* name = dyn_cast<clang::DeclRefExpr>(&expr)) {
    if (const auto local = locals_.find(name->getDecl()); local != locals_.end())
      return local->second;
    if (captures_in(expr.getType()).empty()) return closure_of({});
  }
  if (const auto* cast = dyn_cast<clang::CastExpr>(&expr);
      cast != nullptr && is_closure(cast->getSubExpr()->getType()))
    return cast->path_empty() ? value(cast->getSubExpr())
                              : base_closure(*cast, *value(cast->getSubExpr()));
  if (const auto* kept = dyn_cast<clang::MaterializeTemporaryExpr>(&expr))
    return value(kept->getSubExpr());
  if (const auto* copy = dyn_cast<clang::CXXConstructExpr>(&expr);
      copy != nullptr && copy->getConstructor()->isCopyOrMoveConstructor()) {
    return value(copy->getArg(0));
  }
  if (const auto* list = dyn_cast<clang::InitListExpr>(&expr)) {
    std::vector<ExprPtr> captures;
    for (const clang::Expr* base : list->inits())
      llvm::append_range(captures, value(base)->operands);
    return closure_of(std::move(captures));
  }
  if (const auto* call = dyn_cast<clang::CallExpr>(&expr); call != nullptr && is_same_object(*call))
    return value(call->getArg(0));
  refuse(expr, "rcc cannot tell which lambda this is",
         "write the lambda where it is used, or keep it in a variable of this function");
}

ExprPtr Lowering::captured_by(const clang::LambdaExpr& lambda) {
  std::vector<ExprPtr> captures;
  for (const auto& [capture, field, initial] :
       llvm::zip(lambda.captures(), lambda.getLambdaClass()->fields(), lambda.capture_inits())) {
    const clang::QualType held = field->getType();
    if (capture.getCaptureKind() == clang::LCK_This) {
      captures.push_back(refer(self_, context_.getLValueReferenceType(held->getPointeeType())));
    } else if (is_closure(held)) {
      llvm::append_range(captures, value(initial)->operands);
    } else if (held->isReferenceType()) {
      captures.push_back(refer(pin(where(lambda), value(initial)), held));
    } else if (lambda.isMutable() || !capture.capturesVariable()) {
      refuse(lambda, "rcc does not translate a lambda that is mutable, or copies *this",
             "capture a variable, or this, by reference");
    } else {
      require_plain_end(held, lambda);
      const ExprPtr first = value(initial);
      const Variable& copy = add_variable(plain_name(*capture.getCapturedVar()), type(held));
      emit(declare(where(lambda), copy, first));
      captures.push_back(refer(use(copy), context_.getLValueReferenceType(held.withConst())));
    }
  }
  return closure_of(std::move(captures));
}

/// Adds a parameter for each capture. With `binds` the function in hand is the lambda's own, and
/// the names that it has captured come to stand for those.
ExprPtr Lowering::closure_parameter(clang::QualType closure, bool binds) {
  const clang::CXXRecordDecl& record = *closure.getNonReferenceType()->getAsCXXRecordDecl();
  std::vector<ExprPtr> captures;
  if (!record.isLambda()) {
    for (const clang::CXXBaseSpecifier& base : record.bases())
      llvm::append_range(captures, closure_parameter(base.getType(), false)->operands);
    return closure_of(std::move(captures));
  }
  for (const auto& [capture, field] : llvm::zip(record.captures(), record.fields())) {
    const clang::QualType held = field->getType();
    const clang::ValueDecl* captured =
        capture.capturesVariable() ? capture.getCapturedVar() : nullptr;
    if (is_closure(held)) {
      const ExprPtr inner = closure_parameter(held, false);
      llvm::append_range(captures, inner->operands);
      if (binds) locals_[captured] = inner;
      continue;
    }
    const clang::QualType object =
        captured == nullptr || held->isReferenceType() ? held->getPointeeType() : held.withConst();
    const clang::QualType reference = context_.getLValueReferenceType(object);
    const std::string own_name = type(object).name == "Model" ? "model" : "self";
    const Variable& parameter =
        add_variable(captured != nullptr ? plain_name(*captured) : own_name, type(reference));
    function_.parameters.push_back(&parameter);
    const ExprPtr place = deref(use(parameter), type(object));
    captures.push_back(refer(place, reference));
    if (binds && captured != nullptr) locals_[captured] = use(parameter);
    if (binds && captured == nullptr) self_ = place;
  }
  return closure_of(std::move(captures));
}

/// Makes `expr` a call of the lifted function.
void Lowering::pass_captures(const Call& call, Expr& expr) {
  if (is_closure(class_of(call.callee)) && call.callee.getOverloadedOperator() != clang::OO_Call) {
    refuse(call.source, "rcc can only call a lambda, or pass it on", "call it by its name");
  }
  std::vector<ExprPtr> arguments;
  for (const ExprPtr& argument : expr.operands) {
    argument->kind == Expr::Kind::closure ? llvm::append_range(arguments, argument->operands)
                                          : arguments.push_back(argument);
  }
  expr.operands = std::move(arguments);
  expr.method = false;
  expr.text = "Lifted::" + translation_.function(call.callee).lifted_name;
}

/// A library calls the lambda in a way that rcc does not follow, so it gets one that records
/// nothing.
ExprPtr Lowering::for_library(const clang::Expr& argument, const ExprPtr& captures) {
  const clang::CXXRecordDecl& record = *argument.getType()->getAsCXXRecordDecl();
  const auto operators =
      record.isLambda() ? operators_of(record) : std::vector<const clang::FunctionDecl*>{};
  if (operators.empty()) {
    refuse(argument, "rcc cannot tell how the library calls this",
           "pass it one lambda, and name the types of its parameters");
  }
  Expr expr = *captures;
  for (const clang::FunctionDecl* each : operators) {
    if (each->getMinRequiredArguments() < each->getNumParams()) {
      refuse(argument, "rcc cannot give a library a lambda with a default argument",
             "make that parameter a variable of the lambda");
    }
    const Function& function = translation_.function(*each);
    if (!is_free_of_order(function)) {
      refuse(argument,
             "this lambda has operands with effects, and compilers differ on which comes first",
             "compute each of them in a statement of its own");
    }
    expr.text += (expr.text.empty() ? "tw::lift<&Lifted::" : ", &Lifted::") + function.lifted_name;
    expr.type.writable |= surveyor_.writes(*each) || grants_write(each->getReturnType());
  }
  expr.text += ">";
  return make(std::move(expr));
}

ExprPtr Lowering::function_for_library(const clang::Expr& argument) {
  const clang::FunctionDecl* named = function_named_by(argument);
  const Survey* survey = named != nullptr ? &surveyor_.of(*named) : nullptr;
  if (survey == nullptr || !survey->obstacle.reason.empty() || survey->reads_global ||
      surveyor_.writes(*named) || argument.getType()->isMemberFunctionPointerType()) {
    refuse(argument, "rcc cannot follow this call through a pointer",
           "pass a lambda that calls the function by its name");
  }
  const clang::TemplateArgumentList* arguments = named->getTemplateSpecializationArgs();
  require_name(!is_nameless(named->getType()) && !is_nameless(class_of(*named)) &&
                   (arguments == nullptr || !has_nameless(arguments->asArray())),
               argument);
  const Type pointer{.name = pointer_to(named->getType()).name};
  return cast(pointer,
              literal(spelling_.name(*named) + spelling_.template_arguments(*named, UINT_MAX)));
}

}  // namespace tw::rcc
