// What a State may hold, and the members that the modes must visit.
#include <clang/Basic/SourceManager.h>

#include "rcc/clang/lowering.hpp"

namespace tw::rcc {
namespace {

bool forbids_copies(const clang::CXXRecordDecl& record) {
  const auto copies = [](const clang::CXXConstructorDecl* each) {
    return each->isCopyConstructor() && !each->isDeleted();
  };
  return (record.hasUserDeclaredCopyConstructor() || record.hasUserDeclaredMoveOperation()) &&
         llvm::none_of(record.ctors(), copies);
}

void add_members(const clang::RecordDecl& record, std::vector<std::string>& names) {
  for (const clang::FieldDecl* field : record.fields()) {
    if (field->isAnonymousStructOrUnion()) {
      add_members(*field->getType()->getAsRecordDecl(), names);
    } else if (!plain_name(*field).empty()) {
      names.push_back(plain_name(*field));
    }
  }
}

class StateWalk {
 public:
  /// The last member of the model's own that leads to a type.
  struct Member {
    std::string path;
    Where where;
  };

  explicit StateWalk(Translation& translation)
      : context_(translation.context),
        spelling_(translation.spelling),
        program_(translation.program) {}

  void visit(clang::QualType whole, const Member& member) {
    const clang::QualType type = element_of(whole);
    const std::string name = member.path.empty() ? "" : " in `" + member.path + "`";
    if (type->isPointerType() || type->isReferenceType() || is_iterator(type)) {
      throw Refusal(member.where, "State holds a pointer" + name + ", which could lead anywhere",
                    "keep an index, a key or the value itself in its place");
    }
    const clang::CXXRecordDecl* record = type->getAsCXXRecordDecl();
    if (record == nullptr || !seen_.insert(record).second) return;
    if (is_holder(type)) {
      for (const clang::QualType part : parts_of(type)) visit(part, member);
      return;
    }
    if (!record->hasDefinition()) return;
    if (program_.has_containers && (forbids_copies(*record) || context_.getTypeAlign(type) > 128)) {
      throw Refusal(
          member.where,
          "State holds something" + name + " that cannot be copied, or is aligned to over 16",
          "use plain values, the standard containers, std::optional and std::variant");
    }
    visit_members(type, *record, member);
  }

 private:
  void visit_members(clang::QualType type, const clang::CXXRecordDecl& record,
                     const Member& member) {
    Record listed{spelling_.full_name(type), {}, {}};
    for (const clang::CXXBaseSpecifier& base : record.bases()) {
      visit(base.getType(), member);
      listed.bases.push_back(spelling_.full_name(base.getType()));
    }
    const bool is_own = !context_.getSourceManager().isInSystemHeader(record.getLocation());
    for (const clang::FieldDecl* field : record.fields()) {
      const std::string dot = member.path.empty() ? "" : ".";
      visit(field->getType(), is_own && !plain_name(*field).empty()
                                  ? Member{member.path + dot + plain_name(*field),
                                           spelling_.where(field->getLocation())}
                                  : member);
    }
    if (type.isTriviallyCopyableType(context_) || std_name(type) == "array" ||
        record.isAnonymousStructOrUnion())
      return;
    const auto is_nameless_base = [](const auto& base) { return is_nameless(base.getType()); };
    if (is_nameless(type) || llvm::any_of(record.bases(), is_nameless_base)) {
      throw Refusal(member.where,
                    "the generated code cannot name a type in State, which is declared inside a "
                    "function or names a lambda",
                    "declare a struct in the model in its place");
    }
    add_members(record, listed.members);
    program_.records.push_back(std::move(listed));
  }

  const clang::ASTContext& context_;
  Spelling& spelling_;
  Program& program_;
  std::set<const clang::CXXRecordDecl*> seen_;
};

}  // namespace

void describe_state(clang::QualType state, const Where& where, Translation& translation) {
  translation.program.state_bits = translation.spelling.type(state).bits;
  translation.program.has_containers = !state.isTriviallyCopyableType(translation.context);
  StateWalk(translation).visit(state, {"", where});
}

}  // namespace tw::rcc
