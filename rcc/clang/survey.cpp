#include "rcc/clang/survey.hpp"

#include <clang/AST/Attr.h>
#include <clang/Basic/SourceManager.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Path.h>

#include <set>
#include <tuple>

#include "rcc/clang/library.hpp"
#include "rcc/clang/spelling.hpp"

namespace tw::rcc {
namespace {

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
           "inverse with TW_UNDONE_BY",
           false, function.getCanonicalDecl()}};
}

/// With a slash at its end.
std::string folder_of(const clang::Decl& decl) {
  const clang::SourceManager& sources = decl.getASTContext().getSourceManager();
  llvm::SmallString<256> path;
  if (llvm::sys::fs::real_path(sources.getFilename(sources.getExpansionLoc(decl.getLocation())),
                               path))
    return "";
  return llvm::sys::path::parent_path(path).str() + '/';
}

/// Adds what one part of a body does. `is_seen` if its writes can reach the caller of the whole.
void add(const Survey& part, bool is_seen, bool stopping, Survey& whole) {
  whole.writes |= part.writes && is_seen;
  whole.writes_const |= stopping && part.obstacle.hides_write;
  whole.writes_before_throw |= stopping && ((part.writes && is_seen) || part.obstacle.hides_write);
  whole.writes_beside |= part.writes_beside && is_seen;
  whole.moves_items |= part.moves_items;
  whole.has_promises |= part.has_promises;
  whole.strays |= part.strays;
  if (stopping) return;
  whole.block(part.obstacle);
  whole.reads_global |= part.reads_global;
  whole.has_own_code |= part.has_own_code;
  whole.has_objects |= part.has_objects;
}

}  // namespace

bool is_twstudys(const clang::Decl& decl) {
  clang::ASTContext& context = decl.getASTContext();
  const auto* space = context.getTranslationUnitDecl()
                          ->lookup(&context.Idents.get("tw"))
                          .find_first<clang::NamespaceDecl>();
  const auto* known =
      space->lookup(&context.Idents.get("Context")).find_first<clang::ClassTemplateDecl>();
  return folder_of(decl).starts_with(folder_of(*known));
}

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

bool allocates_memory(const clang::FunctionDecl& function) {
  return function.isReplaceableGlobalAllocationFunction() ||
         among(c_name(function), {"operator_new", "operator_delete"});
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
    body.survey.has_promises =
        !is_library(function) && function.getBuiltinID() == 0 && !is_twstudys(function);
    if (plain_name(function) == "__errno_location") body.survey = survey_unseen(function);
  } else if (!function.hasBody(definition) || writes_extent(function)) {
    body.survey = latest.hasAttr<clang::AnnotateAttr>()
                      ? Survey{.writes = true, .moves_items = true, .has_promises = true}
                      : survey_unseen(function);
  } else {
    body.survey.has_own_code = !is_library(function) && !function.isDefaulted();
    scan(*definition, body);
  }
  body.survey.moves_items |= moves_items(function);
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
  std::set<std::tuple<const clang::FunctionDecl*, Reach, bool>> seen;
  for (std::size_t i = 0; i < work.size(); ++i) {
    auto [callee, reach, stopping] = work[i];
    if (!seen.emplace(callee, reach, stopping).second) continue;
    const Body& body = body_of(*callee);
    if (reach == Reach::callbacks && body.survey.has_own_code && takes_writable(*callee))
      reach = Reach::anywhere;
    add(body.survey, reach == Reach::anywhere, stopping, survey);
    add(body.stopping, reach == Reach::anywhere, true, survey);
    for (const Edge& next : body.edges) {
      if (!body.survey.has_own_code && body_of(*next.callee).survey.has_own_code)
        survey.callbacks.push_back(next.callee);
      work.push_back({next.callee, std::max(reach, next.reach), stopping || next.stopping});
    }
  }
  return survey;
}

}  // namespace tw::rcc
