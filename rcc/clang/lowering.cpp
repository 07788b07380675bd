#include "rcc/clang/lowering.hpp"

#include <fmt/format.h>

namespace tw::rcc {
namespace {

unsigned returns_in(const clang::Stmt* stmt, unsigned depth = 0) {
  if (stmt == nullptr || isa<clang::Expr>(stmt) || depth > Lowering::deepest) return 0;
  unsigned count = isa<clang::ReturnStmt>(stmt) ? 1 : 0;
  for (const clang::Stmt* child : stmt->children()) count += returns_in(child, depth + 1);
  return count;
}

}  // namespace

Function& Translation::function(const clang::FunctionDecl& decl) {
  Function*& known = functions[decl.getCanonicalDecl()];
  if (known != nullptr) return *known;
  const clang::FunctionDecl& definition = *decl.getDefinition();
  const std::string name = plain_name(decl);
  Function& result = program.functions.emplace_back(
      Function{name.empty() ? "apply" : name, decl.getQualifiedNameAsString(),
               spelling.where(definition.getLocation())});
  known = &result;
  result.stand_in = is_stand_in(decl);
  if (is_lifted(decl)) {
    if (name.empty()) {
      result.name = "lambda";
      result.title = fmt::format("the lambda at line {}", result.where.line);
    }
    result.lifted_name = lifted_names.fresh(result.name);
  }
  try {
    Lowering(*this, result).lower(definition);
  } catch (const Refusal&) {
    result.complete = false;
    known = nullptr;
    throw;
  }
  return result;
}

Lowering::Lowering(Translation& translation, Function& function)
    : translation_(translation), function_(function), end_(labels_.fresh("done")) {
  for (const char* taken : {"tape", "log", "Model", "Tape", "Reader", "Log", "Lifted"})
    names_.fresh(taken);
}

/// The reference by which a member function has its object.
clang::QualType Lowering::object_type(const clang::CXXMethodDecl& method) const {
  const clang::QualType object = method.getThisType()->getPointeeType();
  return method.getRefQualifier() == clang::RQ_RValue ? context_.getRValueReferenceType(object)
                                                      : context_.getLValueReferenceType(object);
}

void Lowering::add_parameters(const clang::FunctionDecl& definition) {
  const auto* method = dyn_cast<clang::CXXMethodDecl>(&definition);
  if (method != nullptr && method->isInstance()) {
    const clang::QualType object = method->getThisType()->getPointeeType();
    if (is_closure(object)) {
      closure_parameter(object, true);
    } else {
      const Variable& self =
          add_variable(type(object).name == "Model" ? "model" : "self", type(object_type(*method)));
      function_.parameters.push_back(&self);
      self_ = deref(use(self), type(object));
    }
  }
  for (const clang::ParmVarDecl* parameter : definition.parameters()) {
    if (is_closure(parameter->getType())) {
      locals_[parameter] = closure_parameter(parameter->getType(), false);
    } else {
      require_plain_end(parameter->getType(), *definition.getBody());
      function_.parameters.push_back(&variable_for(*parameter, parameter->getType()));
    }
  }
}

void Lowering::lower(const clang::FunctionDecl& definition) {
  add_parameters(definition);
  const auto* body = dyn_cast<clang::CompoundStmt>(definition.getBody());
  if (body == nullptr) unsupported(*definition.getBody());
  result_type_ = definition.getReturnType();
  if (is_closure(result_type_)) result_type_ = context_.VoidTy;  // no caller may use it
  function_.result_type = type(result_type_).name;
  if (!body->body_empty() && isa<clang::ReturnStmt>(body->body_back()) && returns_in(body) == 1) {
    only_return_ = body->body_back();
  }
  function_.body = capture([&] {
    if (only_return_ != nullptr) {
      for (const clang::Stmt* stmt : body->body()) statement(stmt);
      return;
    }
    if (!result_type_->isVoidType()) {
      const clang::QualType object = result_type_.getNonReferenceType();
      const bool by_pointer = result_type_->isReferenceType();
      if (!by_pointer) require_assignable(object, *body);
      result_ = &add_variable("result", by_pointer ? pointer_to(object) : type(object));
      emit(declare(function_.where, *result_));
      function_.result = by_pointer ? refer(deref(use(*result_), type(object)), result_type_)
                                    : moved_from(*result_);
    }
    statement(body);
    emit(place_label(end_of(*body), end_));
  });
  remove_needless_jumps(function_.body);
  require_plain_moves(*body);
  require_named_types(*body);
}

void Lowering::require_name(bool has_name, const clang::Stmt& source) const {
  if (has_name) return;
  refuse(source,
         "the generated code cannot name a type that is declared inside a function, or one that "
         "names a lambda, such as a view",
         "declare a struct in the model, or write a loop");
}

/// Of variables, and of the expressions that are printed with their type.
void Lowering::require_named_types(const clang::Stmt& body) const {
  const auto check = [&](const ExprPtr& whole) {
    if (!whole) return;
    walk(*whole, [&](const Expr& expr) {
      const bool shows_type = (expr.kind == Expr::Kind::cast && !expr.implicit) ||
                              (expr.kind == Expr::Kind::member && expr.implicit) ||
                              expr.kind == Expr::Kind::literal || expr.text == expr.type.name;
      require_name(!(shows_type && expr.type.nameless), body);
    });
  };
  for (const Variable* each : function_.parameters) require_name(!each->type.nameless, body);
  require_name(!type(result_type_).nameless, body);
  check(function_.result);
  walk(function_.body, [&](const Stmt& stmt) {
    require_name(stmt.variable == nullptr || !stmt.variable->type.nameless, body);
    check(stmt.value);
    check(stmt.target);
  });
}

/// Counts a level of nesting for as long as the result lives.
llvm::SaveAndRestore<unsigned> Lowering::nest(const clang::Stmt& stmt) {
  if (translation_.depth == deepest) {
    refuse(stmt, fmt::format("statements, expressions and calls nest over {} deep", deepest),
           "split the code into shorter statements");
  }
  return {translation_.depth, translation_.depth + 1};
}

Where Lowering::where(const clang::Stmt& stmt) const {
  const auto* expr = dyn_cast<clang::Expr>(&stmt);
  return spelling_.where(expr != nullptr ? expr->getExprLoc() : stmt.getBeginLoc());
}

void Lowering::refuse(const clang::Stmt& stmt, const std::string& reason,
                      const std::string& remedy) const {
  const Where at = where(stmt);
  throw Refusal(at.line != 0 ? at : function_.where, reason, remedy);
}

void Lowering::unsupported(const clang::Stmt& stmt) const {
  if (isa<clang::CXXNewExpr, clang::CXXDeleteExpr>(stmt)) {
    refuse(stmt, "this allocates memory by itself", "use an array or a standard container");
  }
  if (isa<clang::CXXTryStmt>(stmt)) {
    refuse(stmt, "a caught exception leaves no record of where it came from",
           "test for the error before it happens");
  }
  refuse(stmt,
         fmt::format("rcc does not translate this kind of code ({})", stmt.getStmtClassName()),
         "write it with the constructs in docs/rcc.md, or move it into a function that only reads "
         "its arguments");
}

Block Lowering::capture(const std::function<void()>& action) {
  Block block;
  const llvm::SaveAndRestore<Block*> redirected(out_, &block);
  action();
  return block;
}

/// A temporary object lives to the end of its expression. If that becomes several statements with a
/// pointer passed between them, it is lowered again with a variable for each temporary.
void Lowering::full_expression(const std::function<void()>& action) {
  const unsigned unnamed = unnamed_temporaries_;
  const unsigned pointers = pointer_temporaries_;
  const std::size_t groups = function_.unordered.size();
  Block statements = capture(action);
  if (unnamed_temporaries_ != unnamed && pointer_temporaries_ != pointers && !naming_temporaries_) {
    function_.unordered.resize(groups);
    naming_temporaries_ = true;
    statements = capture(action);
    naming_temporaries_ = false;
  }
  append(*out_, std::move(statements));
}

/// Generated code may keep a value for longer, and records nothing that a destructor writes. An
/// exception or its message may have one that writes to nothing else.
void Lowering::require_plain_end(clang::QualType type, const clang::Stmt& source) const {
  const auto destructors = own_destructors(type);
  const auto is_harmless = [&](const clang::CXXDestructorDecl* each) {
    const Survey& survey = surveyor_.of(*each);
    return stopping_ && !(survey.has_own_code && survey.writes && grants_write(class_of(*each)));
  };
  if (llvm::all_of(destructors, is_harmless)) return;
  refuse(source,
         "rcc does not translate an object with a destructor of its own, as " +
             destructors.front()->getParent()->getQualifiedNameAsString() + " has",
         "use plain structs and the standard containers");
}

/// The model must not be able to tell that generated code moves a value where C++ does not.
void Lowering::require_plain_moves(const clang::Stmt& body) const {
  const auto check = [&](const ExprPtr& value) {
    if (!value) return;
    for (const Variable* variable : moved_in(*value)) {
      if (!variable->type.copies_itself) continue;
      refuse(body, "rcc would have to copy a " + variable->type.name + " here, which C++ does not",
             "leave its copying and moving to the compiler");
    }
  };
  walk(function_.body, [&](const Stmt& stmt) { check(stmt.value); });
  if (function_.result && (result_ != nullptr || !function_.result->moved)) check(function_.result);
}

/// For a value that comes from one of several branches.
void Lowering::require_assignable(clang::QualType type, const clang::Stmt& source) const {
  if (!type->isRecordType() ||
      (starts_by_default(type) && is_assignable(type.getUnqualifiedType())))
    return;
  refuse(source,
         "a value that comes from several branches must have a default constructor and no const "
         "member",
         "give it those, or build it in one place");
}

Variable& Lowering::add_variable(const std::string& name, const Type& type) {
  return translation_.program.variables.emplace_back(Variable{names_.fresh(name), type});
}

const Variable& Lowering::temporary(const Type& type) {
  Variable& variable = add_variable("t", type);
  variable.generated = true;
  if (type.holds_pointers) ++pointer_temporaries_;
  return variable;
}

const Variable& Lowering::variable_for(const clang::VarDecl& decl, clang::QualType declared) {
  const std::string name = plain_name(decl);
  Variable& variable = add_variable(!name.empty()                   ? name
                                    : isa<clang::ParmVarDecl>(decl) ? "unused"
                                                                    : "parts",
                                    type(declared));
  variable.constant = declared.isConstQualified() && !declared->isArrayType();
  variable.is_static = decl.isStaticLocal();
  locals_[&decl] = use(variable);
  return variable;
}

/// The value as it is now, whatever is written later.
ExprPtr Lowering::snapshot(const Where& where, const ExprPtr& value) {
  if (value->constant || value->moved || value->kind == Expr::Kind::literal ||
      value->kind == Expr::Kind::closure)
    return value;
  if (value->kind == Expr::Kind::address && value->implicit) {
    const ExprPtr object = pin(where, value->operands[0]);
    const bool is_rvalue = object->moved && value->type.writable;
    return with_operands(*value, {object->moved && !is_rvalue ? use(*object->variable) : object});
  }
  if (value->kind == Expr::Kind::list && value->type.kind == Type::Kind::array) {
    std::vector<ExprPtr> items;
    for (const ExprPtr& item : value->operands) items.push_back(snapshot(where, item));
    return with_operands(*value, std::move(items));
  }
  const Variable& copy = temporary(value->type);
  emit(declare(where, copy, value));
  return moved_from(copy);
}

/// The recording code may repeat an expression, so one that moves from a variable gets a statement.
ExprPtr Lowering::once(const Where& where, const ExprPtr& value) {
  return moved_in(*value).empty() || value->type.name == "void" ? value : pin(where, value);
}

/// The object that the place names now, whatever is written later.
ExprPtr Lowering::pin(const Where& where, const ExprPtr& place) {
  if (!is_place(*place)) return snapshot(where, place);
  if (place->operands.empty() || (place->kind == Expr::Kind::deref &&
                                  place->operand().variable != nullptr && place->implicit)) {
    return place;
  }
  if (place->kind == Expr::Kind::member)
    return with_operands(*place, {pin(where, place->operands[0])});
  if (place->kind == Expr::Kind::index && place->operand().type.kind != Type::Kind::pointer) {
    return with_operands(*place,
                         {pin(where, place->operands[0]), snapshot(where, place->operands[1])});
  }
  // The place may be const, which its type does not say. Nothing that was const gets written.
  Expr address = *address_of(place);
  address.text = "tw::pointer_to";
  return deref(snapshot(where, make(std::move(address))), place->type);
}

/// Whether the order matters is for the analysis to find out.
std::vector<ExprPtr> Lowering::unordered(const Where& where, const std::vector<Operand>& operands) {
  Unordered group{where, {}};
  std::vector<ExprPtr> values;
  bool effects = false;
  for (const Operand& operand : operands) {
    Block statements = capture([&] { values.push_back(operand()); });
    effects = effects || !statements.empty();
    group.operands.emplace_back(statements, values.back());
    append(*out_, std::move(statements));
  }
  if (effects && operands.size() > 1) function_.unordered.push_back(std::move(group));
  return values;
}

std::vector<ExprPtr> Lowering::in_order(const Where& where, const std::vector<Operand>& operands) {
  std::vector<ExprPtr> values;
  std::size_t fixed = 0;
  for (const Operand& operand : operands) {
    ExprPtr next;
    Block statements = capture([&] { next = operand(); });
    for (; !statements.empty() && fixed < values.size(); ++fixed)
      values[fixed] = snapshot(where, values[fixed]);
    append(*out_, std::move(statements));
    values.push_back(next);
  }
  return values;
}

}  // namespace tw::rcc
