#include "rcc/clang/library.hpp"

#include "rcc/clang/spelling.hpp"
#include "rcc/clang/survey.hpp"

namespace tw::rcc {
namespace {

bool is_in_standard_namespace(const clang::Decl& decl) {
  const clang::NamespaceDecl* outermost = nullptr;
  for (const clang::DeclContext* scope = decl.getDeclContext(); scope != nullptr;
       scope = scope->getParent()) {
    if (const auto* space = dyn_cast<clang::NamespaceDecl>(scope)) outermost = space;
  }
  return outermost != nullptr && among(plain_name(*outermost), {"std", "__gnu_cxx"});
}

/// The type, and all the types inside it.
std::vector<clang::QualType> types_in(clang::QualType whole) {
  std::vector<clang::QualType> found;
  for (std::vector work{whole}; !work.empty();) {
    const clang::QualType type = element_of(work.back());
    work.pop_back();
    if (llvm::is_contained(found, type)) continue;
    found.push_back(type);
    llvm::append_range(work, parts_of(type));
  }
  return found;
}

/// One such as std::move_iterator or the result of std::bind, which may write when it is only used.
bool is_adaptor(clang::QualType type) {
  return !std_name(type).empty() && grants_write(type) && !is_iterator(type) && !is_holder(type) &&
         !among(std_name(type), {"array", "span", "subrange"});
}

}  // namespace

std::string std_name(clang::QualType type) {
  const clang::CXXRecordDecl* record = type.isNull() ? nullptr : type->getAsCXXRecordDecl();
  return record != nullptr && is_in_standard_namespace(*record) ? plain_name(*record) : "";
}

std::string std_name(const clang::FunctionDecl& function) {
  if (!is_standard(function)) return "";
  const std::string owner = std_name(class_of(function));
  if (owner.empty()) return plain_name(function);
  const bool is_algorithm = owner.starts_with("__") && owner.ends_with("_fn");
  return is_algorithm ? owner.substr(2, owner.size() - 5) : "";
}

bool is_standard(const clang::FunctionDecl& function) {
  return is_in_standard_namespace(function) && is_library(function);
}

bool is_container(clang::QualType type) {
  const std::string name = std_name(type);
  if (!among(name, {"vector", "deque", "list", "forward_list", "basic_string", "set", "multiset",
                    "map", "multimap", "unordered_set", "unordered_multiset", "unordered_map",
                    "unordered_multimap", "queue", "stack", "priority_queue"})) {
    return false;
  }
  return llvm::any_of(type_arguments(type), [](clang::QualType argument) {
    return std_name(argument) == "allocator" ||
           (std_name(argument) != "basic_string" && is_container(argument));
  });
}

bool is_holder(clang::QualType type) {
  return is_container(type) || among(std_name(type), {"optional", "variant", "pair", "tuple"});
}

std::vector<clang::QualType> type_arguments(clang::QualType type) {
  std::vector<clang::QualType> types;
  const auto* instance =
      llvm::dyn_cast_or_null<clang::ClassTemplateSpecializationDecl>(type->getAsCXXRecordDecl());
  if (instance == nullptr) return types;
  for (const clang::TemplateArgument& argument : instance->getTemplateArgs().asArray()) {
    const bool is_pack = argument.getKind() == clang::TemplateArgument::Pack;
    for (const auto& each :
         is_pack ? argument.pack_elements() : llvm::ArrayRef<clang::TemplateArgument>(argument)) {
      if (each.getKind() == clang::TemplateArgument::Type) types.push_back(each.getAsType());
    }
  }
  return types;
}

std::vector<clang::QualType> parts_of(clang::QualType type) {
  std::vector<clang::QualType> parts;
  if (is_holder(type)) {
    parts = type_arguments(type);
    std::erase_if(parts, [](clang::QualType part) { return std_name(part) == "allocator"; });
  } else if (const clang::CXXRecordDecl* record = type->getAsCXXRecordDecl();
             record != nullptr && record->hasDefinition()) {
    for (const clang::CXXBaseSpecifier& base : record->bases()) parts.push_back(base.getType());
    for (const clang::FieldDecl* field : record->fields()) parts.push_back(field->getType());
  }
  return parts;
}

bool has_container(clang::QualType type) { return llvm::any_of(types_in(type), is_container); }

bool has_reference(clang::QualType type) {
  return llvm::any_of(types_in(type), [](clang::QualType part) { return part->isReferenceType(); });
}

bool starts_by_default(clang::QualType type) {
  type = element_of(type);
  const clang::CXXRecordDecl* record = type->getAsCXXRecordDecl();
  if (record == nullptr) return !type->isReferenceType();
  if (is_container(type) || std_name(type) == "optional") return true;
  if (std_name(type) == "variant") return starts_by_default(parts_of(type).front());
  if (is_holder(type)) return llvm::all_of(parts_of(type), starts_by_default);
  for (const clang::CXXConstructorDecl* each : record->ctors()) {
    if (each->isDefaultConstructor() && each->isDeleted()) return false;
  }
  if (!record->hasDefaultConstructor()) return false;
  const auto base_does = [](const auto& base) { return starts_by_default(base.getType()); };
  const auto field_does = [](const clang::FieldDecl* field) {
    return field->hasInClassInitializer() || starts_by_default(field->getType());
  };
  return record->hasUserProvidedDefaultConstructor() ||
         (llvm::all_of(record->bases(), base_does) && llvm::all_of(record->fields(), field_does));
}

bool is_assignable(clang::QualType type) {
  if (type->isReferenceType() || type.getCanonicalType().isConstQualified()) return false;
  type = element_of(type);
  const clang::CXXRecordDecl* record = type->getAsCXXRecordDecl();
  if (record == nullptr || is_container(type)) return true;
  const auto assigns = [](const clang::CXXMethodDecl* each) {
    return !each->isDeleted() &&
           (each->isCopyAssignmentOperator() || each->isMoveAssignmentOperator());
  };
  const bool has_operator =
      llvm::any_of(record->methods(), assigns) || !std_name(type).empty() ||
      !(record->hasUserDeclaredCopyAssignment() || record->hasUserDeclaredMoveOperation());
  return has_operator && llvm::all_of(parts_of(type), is_assignable);
}

bool copies_itself(clang::QualType type) {
  return llvm::any_of(types_in(type), [](clang::QualType part) {
    const clang::CXXRecordDecl* record = part->getAsCXXRecordDecl();
    if (record == nullptr || !record->hasDefinition() || !std_name(part).empty()) return false;
    const auto is_own_copy = [](const clang::CXXMethodDecl* method) {
      const auto* constructor = dyn_cast<clang::CXXConstructorDecl>(method);
      return method->isUserProvided() &&
             (method->isCopyAssignmentOperator() || method->isMoveAssignmentOperator() ||
              (constructor != nullptr && constructor->isCopyOrMoveConstructor()));
    };
    const auto stays = [](const clang::FieldDecl* field) {
      return field->getType().isConstQualified() && has_container(field->getType());
    };
    return llvm::any_of(record->methods(), is_own_copy) || llvm::any_of(record->fields(), stays) ||
           (!record->hasMoveConstructor() && has_container(part));
  });
}

bool is_stream(clang::QualType type) {
  if (type->isPointerType()) type = type->getPointeeType();
  const clang::RecordDecl* record = type->getAsRecordDecl();
  return (record != nullptr && plain_name(*record) == "_IO_FILE") ||
         among(std_name(type), {"basic_ostream", "basic_ostringstream", "basic_stringstream"});
}

std::vector<const clang::CXXDestructorDecl*> own_destructors(clang::QualType type) {
  std::vector<const clang::CXXDestructorDecl*> found;
  if (type.isDestructedType() == clang::QualType::DK_none) return found;
  for (const clang::QualType part : types_in(type)) {
    const clang::CXXRecordDecl* record = part->getAsCXXRecordDecl();
    if (record == nullptr || !record->hasDefinition() || is_holder(part) ||
        std_name(part) == "allocator")
      continue;
    const clang::CXXDestructorDecl* destructor = record->getDestructor();
    if (destructor != nullptr && destructor->isUserProvided() && !destructor->hasTrivialBody())
      found.push_back(destructor);
  }
  return found;
}

clang::QualType member_type(clang::QualType type, const std::string& name) {
  for (const clang::Decl* member : type->getAsCXXRecordDecl()->decls()) {
    const auto* alias = dyn_cast<clang::TypedefNameDecl>(member);
    if (alias != nullptr && plain_name(*alias) == name)
      return alias->getUnderlyingType().getCanonicalType();
  }
  return {};
}

clang::QualType item_of_iterator(clang::QualType type) {
  const std::string name = std_name(type);
  if (name == "reverse_iterator") {
    const clang::QualType forward = type_arguments(type).front();
    return forward->isPointerType() ? forward->getPointeeType() : item_of_iterator(forward);
  }
  if (!among(name,
             {"__normal_iterator", "_Deque_iterator", "_List_iterator", "_List_const_iterator",
              "_Fwd_list_iterator", "_Fwd_list_const_iterator", "_Rb_tree_iterator",
              "_Rb_tree_const_iterator", "_Node_iterator", "_Node_const_iterator"})) {
    return {};
  }
  const clang::QualType item = member_type(type, "reference");
  return item.isNull() ? item : item.getNonReferenceType();
}

clang::QualType class_of(const clang::FunctionDecl& function) {
  const auto* method = dyn_cast<clang::CXXMethodDecl>(&function);
  return method != nullptr ? type_of(*method->getParent()) : clang::QualType();
}

bool stops(const clang::Stmt& stmt) {
  const auto* call = dyn_cast<clang::CallExpr>(&stmt);
  const clang::FunctionDecl* callee = call != nullptr ? call->getDirectCallee() : nullptr;
  return isa<clang::CXXThrowExpr>(stmt) || (callee != nullptr && callee->isNoReturn());
}

bool is_same_object(const clang::CallExpr& call) {
  return call.getNumArgs() == 1 && call.getDirectCallee() != nullptr &&
         among(std_name(*call.getDirectCallee()), {"move", "forward", "as_const"});
}

bool reads_structure(const clang::FunctionDecl& member) {
  const clang::QualType owner = class_of(member);
  if (!is_container(owner)) return false;
  const std::string name = member.getNameAsString();
  if (name == "operator[]") return !std_name(owner).ends_with("map");
  return among(name, {"at", "back", "before_begin", "begin", "c_str", "capacity", "cbegin", "cend",
                      "crbegin", "crend", "data", "empty", "end", "front", "length", "rbegin",
                      "rend", "size", "top"}) ||
         (std_name(owner) != "basic_string" &&
          among(name, {"contains", "count", "equal_range", "find", "lower_bound", "upper_bound"}));
}

bool moves_items(const clang::FunctionDecl& function) {
  const auto gives_items = [](const clang::ParmVarDecl* parameter) {
    const clang::QualType given = parameter->getType().getNonReferenceType();
    return is_container(given) && !given.isConstQualified();
  };
  return is_container(class_of(function)) &&
         (plain_name(function) == "extract" || llvm::any_of(function.parameters(), gives_items));
}

bool only_reads(const clang::FunctionDecl& function) {
  if (is_container(class_of(function))) {
    const auto& member = llvm::cast<clang::CXXMethodDecl>(function);
    return reads_structure(member) || (member.isConst() && plain_name(member) != "copy");
  }
  for (const clang::ParmVarDecl* parameter : function.parameters()) {
    if (is_adaptor(parameter->getType().getNonReferenceType())) return false;
  }
  return among(std_name(function), {"adjacent_find",  "all_of",          "any_of",
                                    "binary_search",  "count",           "count_if",
                                    "distance",       "equal",           "equal_range",
                                    "find",           "find_end",        "find_first_of",
                                    "find_if",        "find_if_not",     "includes",
                                    "is_heap",        "is_partitioned",  "is_permutation",
                                    "is_sorted",      "is_sorted_until", "lexicographical_compare",
                                    "lower_bound",    "max_element",     "min_element",
                                    "minmax_element", "mismatch",        "next",
                                    "none_of",        "partition_point", "prev",
                                    "search",         "search_n",        "upper_bound"});
}

}  // namespace tw::rcc
