#include "rcc/clang/survey.hpp"

#include <clang/AST/Attr.h>
#include <clang/Basic/SourceManager.h>

#include <set>

#include "rcc/clang/library.hpp"
#include "rcc/clang/spelling.hpp"

namespace tw::rcc {
namespace {

const Obstacle allocates{"allocates memory by itself", "use an array or a standard container"};
const Obstacle calls_blindly{"calls through a pointer or a virtual function",
                             "call the function by its name"};
const Obstacle does_io{"does input or output, which cannot be taken back",
                       "count in State, and report through results()"};

/// Its name in the C library.
std::string c_name(const clang::FunctionDecl& function) {
  if (!function.isExternC() && function.getBuiltinID() == 0) return "";
  const std::string name = plain_name(function);
  return name.starts_with("__builtin_") ? name.substr(10) : name;
}

/// The parts of the containers that are compiled into the library.
bool serves_containers(const clang::FunctionDecl& function) {
  const std::string owner = std_name(class_of(function));
  return is_standard(function) &&
         (plain_name(function).starts_with("_Rb_tree_") ||
          among(owner, {"_List_node_base", "_Prime_rehash_policy", "basic_string", "allocator"}));
}

bool allocates_memory(const clang::FunctionDecl& function) {
  return function.isReplaceableGlobalAllocationFunction() ||
         among(c_name(function), {"operator_new", "operator_delete"});
}

Survey survey_unseen(const clang::FunctionDecl& function) {
  const std::string name = c_name(function);
  if (writes_extent(function) || serves_containers(function) || name.ends_with("_overflow") ||
      among(name, {"frexp", "frexpf", "frexpl", "modf", "modff", "modfl", "remquo", "sincos"})) {
    return {true, false, {}};
  }
  if (among(name, {"addressof", "is_constant_evaluated", "launder", "lgamma", "lgammaf", "lgammal",
                   "memchr", "memcmp", "nan", "nanf", "nanl", "prefetch", "strlen", "strcmp"}) ||
      std_name(function) == "_Hash_bytes") {
    return {};
  }
  const std::string title = function.getQualifiedNameAsString();
  if (allocates_memory(function) ||
      among(name, {"malloc", "calloc", "realloc", "free", "aligned_alloc"})) {
    return {true, false, allocates};
  }
  const auto mentions = [&](const char* part) { return title.find(part) != std::string::npos; };
  if (llvm::any_of(
          std::array{"printf", "scanf", "stream", "puts", "putc", "fopen", "fwrite", "fread"},
          mentions)) {
    return {true, false, does_io};
  }
  return {true,
          false,
          {"calls " + title + ", whose body rcc cannot see",
           "define it in a header, or mark it [[gnu::pure]] if it changes nothing, or give it an "
           "inverse with TW_UNDONE_BY"}};
}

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

}  // namespace

bool is_library(const clang::FunctionDecl& function) {
  return function.getASTContext().getSourceManager().isInSystemHeader(function.getLocation()) &&
         !function.getQualifiedNameAsString().starts_with("tw::") && !is_stand_in(function);
}

bool is_stand_in(const clang::FunctionDecl& function) {
  const auto* mark = function.getAttr<clang::AnnotateAttr>();
  return (mark != nullptr && mark->getAnnotation() == "stand-in") ||
         (plain_name(function) == "visit_from" &&
          function.getQualifiedNameAsString().starts_with("tw::"));
}

const clang::FunctionDecl* function_named_by(const clang::Expr& argument) {
  const clang::Expr* bare = argument.IgnoreParenCasts();
  const auto* address = dyn_cast<clang::UnaryOperator>(bare);
  if (address != nullptr && address->getOpcode() == clang::UO_AddrOf) bare = address->getSubExpr();
  const auto* name = dyn_cast<clang::DeclRefExpr>(bare);
  return name != nullptr ? dyn_cast<clang::FunctionDecl>(name->getDecl()) : nullptr;
}

bool leads_to_function(clang::QualType type) {
  return type->isFunctionType() || type->isFunctionPointerType() ||
         type->isMemberFunctionPointerType();
}

bool writes_extent(const clang::FunctionDecl& function) {
  return among(c_name(function), {"memcpy", "memmove", "memset"});
}

bool takes_writable(const clang::FunctionDecl& function) {
  const auto* method = dyn_cast<clang::CXXMethodDecl>(&function);
  const bool has_object =
      method != nullptr && method->isInstance() && !isa<clang::CXXConstructorDecl>(method);
  return function.isVariadic() ||
         (has_object &&
          (grants_write(method->getThisType()) || method->getParent()->hasMutableFields())) ||
         llvm::any_of(function.parameters(),
                      [](const auto* each) { return grants_write(each->getType()); });
}

class Surveyor::Scan {
 public:
  Scan(const clang::FunctionDecl& function, Body& body)
      : function_(function), body_(body), is_standard_(is_standard(function)) {}

  void visit(const clang::Stmt* stmt) {
    // An event that throws is never committed, so the way to the exception is free.
    if (stmt == nullptr ||
        isa<clang::CXXThrowExpr, clang::UnaryExprOrTypeTraitExpr, clang::CXXNoexceptExpr>(stmt))
      return;
    const auto* call = dyn_cast<clang::CallExpr>(stmt);
    if (call != nullptr && call->getDirectCallee() != nullptr &&
        call->getDirectCallee()->isNoReturn())
      return;
    if (const auto* lambda = dyn_cast<clang::LambdaExpr>(stmt)) {
      body_.survey.has_objects |= body_.survey.has_own_code;
      for (const clang::Expr* capture : lambda->capture_inits()) visit(capture);
      return;
    }
    if (const auto* given = dyn_cast<clang::CXXDefaultArgExpr>(stmt)) visit(given->getExpr());
    if (const auto* given = dyn_cast<clang::CXXDefaultInitExpr>(stmt)) visit(given->getExpr());
    if (const auto* list = dyn_cast<clang::InitListExpr>(stmt)) visit(list->getArrayFiller());
    note_calls(*stmt);
    if (body_.survey.has_own_code) note_destructors(*stmt);
    note_memory(*stmt);
    if (body_.survey.has_own_code) note_loopholes(*stmt);
    for (const clang::Stmt* child : stmt->children()) visit(child);
  }

 private:
  void note_calls(const clang::Stmt& stmt) {
    if (const auto* made = dyn_cast<clang::CXXConstructExpr>(&stmt)) {
      add_edge(*made->getConstructor(), {made->getArgs(), made->getNumArgs()}, nullptr);
    }
    if (const auto* made = dyn_cast<clang::CXXInheritedCtorInitExpr>(&stmt))
      body_.edges.push_back({made->getConstructor(), Reach::anywhere});
    const auto* call = dyn_cast<clang::CallExpr>(&stmt);
    if (call == nullptr || isa<clang::CXXPseudoDestructorExpr>(call->getCallee())) return;
    const clang::FunctionDecl* callee = call->getDirectCallee();
    const auto* method = llvm::dyn_cast_or_null<clang::CXXMethodDecl>(callee);
    if (callee == nullptr && is_standard_ && std_name(class_of(function_)) != "function") {
      body_.survey.writes = true;  // it is the library's own function, or one that a caller named
      return;
    }
    if (callee == nullptr || (method != nullptr && method->isVirtual()))
      return block(calls_blindly);
    const auto* symbol = dyn_cast<clang::CXXOperatorCallExpr>(call);
    if (symbol != nullptr && is_iterator(class_of(*callee))) {
      if (!method->isConst()) note_write(symbol->getArg(0));
      return;
    }
    const auto* on_object = dyn_cast<clang::CXXMemberCallExpr>(call);
    add_edge(*callee, {call->getArgs(), call->getNumArgs()},
             on_object != nullptr ? on_object->getImplicitObjectArgument() : nullptr);
  }

  void note_destructors(const clang::Stmt& stmt) {
    const auto* value = dyn_cast<clang::Expr>(&stmt);
    if (value == nullptr || !value->isPRValue() || value->getType().isNull() ||
        value->getType().isDestructedType() == clang::QualType::DK_none) {
      return;
    }
    body_.survey.has_objects = true;
    for (const clang::CXXDestructorDecl* destructor : own_destructors(value->getType()))
      body_.edges.push_back({destructor, Reach::anywhere});
  }

  void add_edge(const clang::FunctionDecl& callee, llvm::ArrayRef<const clang::Expr*> arguments,
                const clang::Expr* object) {
    if (is_standard_ && allocates_memory(callee)) return;
    for (const clang::Expr* argument : arguments) {
      if (is_standard_ || !is_standard(callee) || !leads_to_function(argument->getType())) continue;
      const clang::FunctionDecl* named = function_named_by(*argument);
      named != nullptr ? body_.edges.push_back({named, Reach::anywhere}) : block(calls_blindly);
    }
    const auto harmless = [&](const clang::Expr* argument) {
      const bool by_value = argument->isPRValue() || argument->getType().isConstQualified();
      return !grants_write(argument->getType()) && (by_value || is_own(argument));
    };
    const bool contained = llvm::all_of(arguments, harmless) &&
                           (object == nullptr || harmless(object)) && !has_mutable_object(callee);
    body_.edges.push_back({&callee, contained ? Reach::locals : Reach::anywhere});
  }

  static bool has_mutable_object(const clang::FunctionDecl& callee) {
    const auto* method = dyn_cast<clang::CXXMethodDecl>(&callee);
    return method != nullptr && method->getParent()->hasMutableFields();
  }

  void note_memory(const clang::Stmt& stmt) {
    const auto* binary = dyn_cast<clang::BinaryOperator>(&stmt);
    const auto* unary = dyn_cast<clang::UnaryOperator>(&stmt);
    const auto* created = dyn_cast<clang::CXXNewExpr>(&stmt);
    const auto* conversion = dyn_cast<clang::CastExpr>(&stmt);
    if (binary != nullptr && binary->isAssignmentOp()) note_write(binary->getLHS());
    if (unary != nullptr && unary->isIncrementDecrementOp()) note_write(unary->getSubExpr());
    if (created != nullptr) body_.survey.writes = true;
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
    body_.survey.reads_global = true;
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
             "write to it in the handler itself"});
    }
    const auto* unary = dyn_cast<clang::UnaryOperator>(&stmt);
    if (unary != nullptr && unary->getOpcode() == clang::UO_AddrOf && !is_own(unary->getSubExpr()))
      body_.survey.strays = true;
    const auto* conversion = dyn_cast<clang::ExplicitCastExpr>(&stmt);
    if (conversion == nullptr ||
        !(conversion->isGLValue() || conversion->getType()->isPointerType()))
      return;
    body_.survey.strays = true;
    const auto object = [](const clang::Expr* e) {
      return e->getType()->isPointerType() ? e->getType()->getPointeeType() : e->getType();
    };
    const clang::Expr* source = conversion->getSubExprAsWritten();
    if (!object(conversion).isConstQualified() &&
        (object(source).isConstQualified() ||
         conversion->getCastKind() == clang::CK_IntegralToPointer)) {
      block({"casts const away", "take the object by a reference that is not const"});
    }
  }

  bool is_own(const clang::Expr* place) const {
    const clang::VarDecl* root = root_of(place);
    return root != nullptr && root->hasLocalStorage() && !root->getType()->isReferenceType() &&
           root->getDeclContext() == &function_;
  }

  void note_write(const clang::Expr* place) {
    body_.survey.writes = body_.survey.writes || !is_own(place);
  }

  void block(const Obstacle& obstacle) {
    if (body_.survey.obstacle.reason.empty()) body_.survey.obstacle = obstacle;
  }

  const clang::FunctionDecl& function_;
  Body& body_;
  bool is_standard_;  // such code is trusted to free what it allocates
  std::set<const clang::Expr*> loaded_;
};

const Surveyor::Body& Surveyor::body_of(const clang::FunctionDecl& function) {
  const auto [entry, is_new] = bodies_.try_emplace(function.getCanonicalDecl());
  Body& body = entry->second;
  if (!is_new) return body;
  const clang::FunctionDecl* definition = nullptr;
  const clang::FunctionDecl& latest = *function.getMostRecentDecl();
  if (is_member_of(function, "tw::Context")) {
    body.survey.writes = among(plain_name(function), {"send", "cancel"});
  } else if (std_name(function) == "to_string") {
    return body;  // its printf only fills a buffer
  } else if (function.isTrivial()) {
    body.survey.writes = !isa<clang::CXXConstructorDecl>(function);
  } else if (latest.hasAttr<clang::ConstAttr>() || latest.hasAttr<clang::PureAttr>()) {
    body.survey.reads_global = !latest.hasAttr<clang::ConstAttr>() && !is_library(function) &&
                               function.getBuiltinID() == 0;
    if (plain_name(function) == "__errno_location") body.survey = survey_unseen(function);
  } else if (!function.hasBody(definition) || writes_extent(function)) {
    body.survey =
        latest.hasAttr<clang::AnnotateAttr>() ? Survey{true, false, {}} : survey_unseen(function);
  } else {
    body.survey.has_own_code = !is_library(function) && !function.isDefaulted();
    Scan scan(*definition, body);
    if (const auto* constructor = dyn_cast<clang::CXXConstructorDecl>(definition)) {
      for (const clang::CXXCtorInitializer* member : constructor->inits())
        scan.visit(member->getInit());
    }
    scan.visit(definition->getBody());
  }
  if (only_reads(function)) {
    body.survey.writes = false;
    for (Edge& edge : body.edges) edge.reach = std::max(edge.reach, Reach::callbacks);
  }
  return body;
}

const Survey& Surveyor::of(const clang::FunctionDecl& function) {
  const auto [entry, is_new] = surveys_.try_emplace(function.getCanonicalDecl());
  Survey& survey = entry->second;
  if (!is_new) return survey;
  std::vector<Edge> work{{&function, Reach::anywhere}};
  std::set<std::pair<const clang::FunctionDecl*, Reach>> seen;
  for (std::size_t i = 0; i < work.size(); ++i) {
    auto [callee, reach] = work[i];
    if (!seen.emplace(callee, reach).second) continue;
    const Body& body = body_of(*callee);
    if (reach == Reach::callbacks && body.survey.has_own_code && takes_writable(*callee))
      reach = Reach::anywhere;
    survey.writes = survey.writes || (body.survey.writes && reach == Reach::anywhere);
    survey.reads_global = survey.reads_global || body.survey.reads_global;
    survey.strays = survey.strays || body.survey.strays;
    survey.has_own_code = survey.has_own_code || body.survey.has_own_code;
    survey.has_objects = survey.has_objects || body.survey.has_objects;
    if (survey.obstacle.reason.empty()) survey.obstacle = body.survey.obstacle;
    for (const Edge& next : body.edges) {
      if (!body.survey.has_own_code && body_of(*next.callee).survey.has_own_code)
        survey.callbacks.push_back(next.callee);
      work.push_back({next.callee, std::max(reach, next.reach)});
    }
  }
  return survey;
}

}  // namespace tw::rcc
