// What one function's own body does. survey.cpp adds what it calls.
#include "rcc/clang/library.hpp"
#include "rcc/clang/spelling.hpp"
#include "rcc/clang/survey.hpp"

#include <llvm/Support/SaveAndRestore.h>

#include <set>

namespace tw::rcc {
namespace {

const Obstacle calls_blindly{"calls through a pointer or a virtual function",
                             "call the function by its name"};

/// The variable of which the place is a part, if no pointer lies between them.
const clang::VarDecl* root_of(const clang::Expr* place) {
  place = place->IgnoreParenImpCasts();
  if (const auto* member = dyn_cast<clang::MemberExpr>(place)) {
    if (const auto* shared = dyn_cast<clang::VarDecl>(member->getMemberDecl())) return shared;
    const bool indirect =
        member->isArrow() || member->getMemberDecl()->getType()->isReferenceType();
    return indirect ? nullptr : root_of(member->getBase());
  }
  if (const auto* element = dyn_cast<clang::ArraySubscriptExpr>(place)) {
    const clang::Expr* array = element->getBase()->IgnoreParenImpCasts();
    return array->getType()->isArrayType() ? root_of(array) : nullptr;
  }
  const auto* name = dyn_cast<clang::DeclRefExpr>(place);
  return name != nullptr ? dyn_cast<clang::VarDecl>(name->getDecl()) : nullptr;
}

bool is_changeable_global(const clang::VarDecl* variable) {
  if (variable == nullptr || !variable->hasGlobalStorage()) return false;
  const clang::QualType type = variable->getType();
  const bool leads_on = grants_write(type) && type.isDestructedType() == clang::QualType::DK_none;
  return leads_on || !type.getNonReferenceType().isConstant(variable->getASTContext());
}

/// Its operand, if it takes an address.
const clang::Expr* addressed_by(const clang::Stmt& stmt) {
  const auto* unary = dyn_cast<clang::UnaryOperator>(&stmt);
  if (unary != nullptr && unary->getOpcode() == clang::UO_AddrOf) return unary->getSubExpr();
  const auto* call = dyn_cast<clang::CallExpr>(&stmt);
  const clang::FunctionDecl* callee = call != nullptr ? call->getDirectCallee() : nullptr;
  return callee != nullptr && std_name(*callee) == "addressof" ? call->getArg(0) : nullptr;
}

}  // namespace

class Surveyor::Scan {
 public:
  Scan(const clang::FunctionDecl& function, Body& body)
      : function_(function),
        body_(body),
        survey_(&body.survey),
        is_own_code_(body.survey.has_own_code),
        is_standard_(is_standard(function)) {}

  void visit(const clang::Stmt* stmt) {
    if (stmt == nullptr || isa<clang::UnaryExprOrTypeTraitExpr, clang::CXXNoexceptExpr>(stmt))
      return;
    const llvm::SaveAndRestore<Survey*> part(survey_, stops(*stmt) ? &body_.stopping : survey_);
    if (const auto* lambda = dyn_cast<clang::LambdaExpr>(stmt)) {
      survey_->has_objects |= is_own_code_;
      for (const clang::Expr* capture : lambda->capture_inits()) visit(capture);
      return;
    }
    if (const auto* given = dyn_cast<clang::CXXDefaultArgExpr>(stmt)) visit(given->getExpr());
    if (const auto* given = dyn_cast<clang::CXXDefaultInitExpr>(stmt)) visit(given->getExpr());
    if (const auto* list = dyn_cast<clang::InitListExpr>(stmt)) visit(list->getArrayFiller());
    note_calls(*stmt);
    if (is_own_code_) note_destructors(*stmt);
    note_memory(*stmt);
    if (is_own_code_) note_loopholes(*stmt);
    for (const clang::Stmt* child : stmt->children()) visit(child);
  }

 private:
  void note_calls(const clang::Stmt& stmt) {
    if (const auto* made = dyn_cast<clang::CXXConstructExpr>(&stmt)) {
      add_edge(*made->getConstructor(), {made->getArgs(), made->getNumArgs()}, nullptr);
    }
    if (const auto* made = dyn_cast<clang::CXXInheritedCtorInitExpr>(&stmt))
      link(*made->getConstructor(), Reach::anywhere);
    const auto* call = dyn_cast<clang::CallExpr>(&stmt);
    if (call == nullptr || isa<clang::CXXPseudoDestructorExpr>(call->getCallee())) return;
    const clang::FunctionDecl* callee = call->getDirectCallee();
    const auto* method = llvm::dyn_cast_or_null<clang::CXXMethodDecl>(callee);
    if (callee == nullptr && is_standard_ && std_name(class_of(function_)) != "function") {
      survey_->writes = true;  // it is the library's own function, or one that a caller named
      return;
    }
    const auto* on_object = dyn_cast<clang::CXXMemberCallExpr>(call);
    const clang::Expr* object =
        on_object != nullptr ? on_object->getImplicitObjectArgument() : nullptr;
    const llvm::ArrayRef<const clang::Expr*> arguments{call->getArgs(), call->getNumArgs()};
    if (callee == nullptr || (method != nullptr && method->isVirtual())) {
      survey_->writes |= !are_contained(arguments, object);
      return block(calls_blindly);
    }
    const auto* symbol = dyn_cast<clang::CXXOperatorCallExpr>(call);
    if (symbol != nullptr && is_iterator(class_of(*callee))) {
      if (!method->isConst()) note_write(symbol->getArg(0));
      return;
    }
    add_edge(*callee, arguments, object);
  }

  void note_destructors(const clang::Stmt& stmt) {
    const auto* value = dyn_cast<clang::Expr>(&stmt);
    if (value == nullptr || !value->isPRValue() || value->getType().isNull()) return;
    survey_->has_objects |= value->getType().isDestructedType() != clang::QualType::DK_none ||
                            (value->getType()->isRecordType() && copies_itself(value->getType()));
    for (const clang::CXXDestructorDecl* destructor : own_destructors(value->getType()))
      link(*destructor, ends_quietly(*destructor) ? Reach::locals : Reach::anywhere);
  }

  void add_edge(const clang::FunctionDecl& callee, llvm::ArrayRef<const clang::Expr*> arguments,
                const clang::Expr* object) {
    if (is_standard_ && allocates_memory(callee)) return;
    for (const clang::Expr* argument : arguments) {
      if (is_standard_ || !is_standard(callee) || !leads_to_function(argument->getType())) continue;
      const clang::FunctionDecl* named = function_named_by(*argument);
      named != nullptr ? link(*named, Reach::anywhere) : block(calls_blindly);
    }
    const bool contained = are_contained(arguments, object) && !has_mutable_object(callee);
    link(callee, contained ? Reach::locals : Reach::anywhere);
  }

  void link(const clang::FunctionDecl& callee, Reach reach) {
    body_.edges.push_back({&callee, reach, survey_ == &body_.stopping});
  }

  /// Whether a callee could write through them only to this function's own objects.
  bool are_contained(llvm::ArrayRef<const clang::Expr*> arguments,
                     const clang::Expr* object) const {
    const auto is_contained = [&](const clang::Expr* argument) {
      const clang::QualType type = argument->getType();
      const bool by_value = argument->isPRValue() || argument->IgnoreParenImpCasts()->isPRValue() ||
                            type.isConstQualified();
      return is_stream(type) || (!grants_write(type) && (by_value || is_own(argument)));
    };
    return llvm::all_of(arguments, is_contained) && (object == nullptr || is_contained(object));
  }

  /// A stream or one of the library's exceptions writes only to itself as it ends.
  static bool ends_quietly(const clang::CXXDestructorDecl& destructor) {
    return is_stream(class_of(destructor)) || (is_standard(destructor) && !destructor.hasBody());
  }

  static bool has_mutable_object(const clang::FunctionDecl& callee) {
    const auto* method = dyn_cast<clang::CXXMethodDecl>(&callee);
    return method != nullptr && method->getParent()->hasMutableFields() &&
           !is_stream(class_of(callee));
  }

  void note_memory(const clang::Stmt& stmt) {
    const auto* binary = dyn_cast<clang::BinaryOperator>(&stmt);
    const auto* unary = dyn_cast<clang::UnaryOperator>(&stmt);
    const auto* created = dyn_cast<clang::CXXNewExpr>(&stmt);
    const auto* conversion = dyn_cast<clang::CastExpr>(&stmt);
    if (binary != nullptr && binary->isAssignmentOp()) note_write(binary->getLHS());
    if (unary != nullptr && unary->isIncrementDecrementOp()) note_write(unary->getSubExpr());
    if (created != nullptr) survey_->writes = true;
    const bool makes = created != nullptr && created->getNumPlacementArgs() == 0;
    if ((makes || isa<clang::CXXDeleteExpr>(stmt)) && !is_standard_) block(allocates);
    if (isa<clang::AsmStmt, clang::AtomicExpr>(stmt))
      block({"uses assembly or atomics", "write it in plain C++"});
    if (conversion != nullptr && conversion->getCastKind() == clang::CK_LValueToRValue) {
      loaded_.insert(conversion->getSubExpr());
    }
    if (!isa<clang::DeclRefExpr, clang::MemberExpr, clang::ArraySubscriptExpr, clang::ParenExpr>(
            stmt))
      return;
    const auto* place = llvm::cast<clang::Expr>(&stmt);
    const clang::VarDecl* root = root_of(place);
    if (!is_changeable_global(root)) return;
    survey_->reads_global = true;
    if (loaded_.contains(place) && !grants_write(place->getType())) {
      for (const clang::Stmt* part : stmt.children())
        loaded_.insert(llvm::cast<clang::Expr>(part)->IgnoreImpCasts());
    } else if (plain_name(*root).ends_with("cout") || plain_name(*root).ends_with("cerr")) {
      block(does_io);
    } else {
      block({"may change the global " + plain_name(*root), "move it into State, or make it const"});
    }
  }

  /// A library is trusted to keep the promises of its parameters' types. Other code is not.
  void note_loopholes(const clang::Stmt& stmt) {
    const auto* member = dyn_cast<clang::MemberExpr>(&stmt);
    const auto* field =
        member != nullptr ? dyn_cast<clang::FieldDecl>(member->getMemberDecl()) : nullptr;
    if (field != nullptr && field->isMutable() && !loaded_.contains(member)) {
      block({"may write to the mutable member " + plain_name(*field),
             "write to it in the handler itself", true});
    }
    if (const clang::Expr* place = addressed_by(stmt); place != nullptr && !is_own(place)) {
      survey_->strays = true;
      // What a reference names may be an element of an array. A member or an element shows its own.
      survey_->writes_beside |=
          !place->getType().isConstQualified() && isa<clang::DeclRefExpr>(place->IgnoreParens());
    }
    const auto* conversion = dyn_cast<clang::ExplicitCastExpr>(&stmt);
    if (conversion == nullptr ||
        !(conversion->isGLValue() || conversion->getType()->isPointerType()))
      return;
    survey_->strays = true;
    const auto object = [](const clang::Expr* e) {
      return e->getType()->isPointerType() ? e->getType()->getPointeeType() : e->getType();
    };
    const clang::Expr* source = conversion->getSubExprAsWritten();
    survey_->writes_beside |=
        !object(conversion).isConstQualified() && conversion->getCastKind() != clang::CK_NoOp;
    if (grants_write(object(conversion)) && !grants_write(object(source))) {
      block({"may write through a pointer that a cast uncovers", "pass the object by its own type",
             true});
    }
    if (!object(conversion).isConstQualified() &&
        (object(source).isConstQualified() ||
         conversion->getCastKind() == clang::CK_IntegralToPointer)) {
      block({"casts const away", "take the object by a reference that is not const", true});
    }
  }

  bool is_own(const clang::Expr* place) const {
    const clang::VarDecl* root = root_of(place);
    return root != nullptr && root->hasLocalStorage() && !root->getType()->isReferenceType() &&
           root->getDeclContext() == &function_;
  }

  void note_write(const clang::Expr* place) { survey_->writes = survey_->writes || !is_own(place); }

  void block(const Obstacle& obstacle) { survey_->block(obstacle); }

  const clang::FunctionDecl& function_;
  Body& body_;
  Survey* survey_;  // the part of it for the code in hand
  bool is_own_code_;
  bool is_standard_;  // such code is trusted to free what it allocates
  std::set<const clang::Expr*> loaded_;
};

void Surveyor::scan(const clang::FunctionDecl& definition, Body& body) {
  Scan scan(definition, body);
  if (const auto* constructor = dyn_cast<clang::CXXConstructorDecl>(&definition)) {
    for (const clang::CXXCtorInitializer* member : constructor->inits())
      scan.visit(member->getInit());
  }
  scan.visit(definition.getBody());
}

}  // namespace tw::rcc
