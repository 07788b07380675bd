#include "rcc/clang/spelling.hpp"

#include <clang/AST/DeclTemplate.h>
#include <clang/Basic/SourceManager.h>
#include <fmt/format.h>

#include <array>
#include <cctype>

#include "rcc/clang/library.hpp"

namespace tw::rcc {
namespace {

using clang::QualType;

/// Whether `test` holds for a pointer or a reference that a value of the type contains.
template <class Test>
bool any_pointer(QualType type, std::set<const void*>& seen, const Test& test) {
  type = element_of(type);
  if (type->isPointerType() || type->isReferenceType()) return test(type->getPointeeType());
  if (is_iterator(type)) return test(item_of_iterator(type));
  const auto has_one = [&](QualType part) { return any_pointer(part, seen, test); };
  return seen.insert(type.getTypePtr()).second && llvm::any_of(parts_of(type), has_one);
}

bool is_constant(QualType type) {
  while (const clang::ArrayType* array = type->getAsArrayTypeUnsafe()) {
    if (type.isConstQualified()) return true;
    type = array->getElementType();
  }
  return type.isConstQualified() || type->isFunctionType();
}

bool leads_to_writable(QualType type, std::set<const void*>& seen) {
  return any_pointer(type, seen, [&](QualType pointee) {
    return !is_constant(pointee) || leads_to_writable(pointee, seen);
  });
}

Type::Kind kind_of(QualType type) {
  using Kind = Type::Kind;
  if (type->isBooleanType()) return Kind::boolean;
  if (type->isEnumeralType()) return Kind::enumeration;
  if (type->isIntegerType()) return Kind::integer;
  if (type->isRealFloatingType()) return Kind::real;
  if (type->isPointerType() || type->isReferenceType()) return Kind::pointer;
  return type->isArrayType() ? Kind::array : Kind::other;
}

/// A struct or an enum with no name is known by a member that has it as its type. Null if none has.
const clang::FieldDecl* member_that_names(const clang::TagDecl* tag) {
  const auto* owner = tag != nullptr ? dyn_cast<clang::RecordDecl>(tag->getDeclContext()) : nullptr;
  if (owner == nullptr || tag->hasNameForLinkage()) return nullptr;
  for (const clang::FieldDecl* field : owner->fields()) {
    if (element_of(field->getType())->getAsTagDecl() == tag) return field;
  }
  return nullptr;
}

bool is_unnamed_enum(const clang::TagDecl* tag) {
  return tag != nullptr && tag->isEnum() && !tag->hasNameForLinkage();
}

/// Whether what Clang prints for it would not compile. Spelling::full_name does better for a type
/// with no name, but not inside another type.
bool is_misprinted(QualType type) {
  type = element_of(type);
  if (const auto* pointer = type->getAs<clang::MemberPointerType>();
      pointer != nullptr && is_misprinted(type_of(*pointer->getMostRecentCXXRecordDecl())))
    return true;
  if (!type->getPointeeType().isNull()) return is_misprinted(type->getPointeeType());
  if (const auto* function = type->getAs<clang::FunctionProtoType>())
    return is_misprinted(function->getReturnType()) ||
           llvm::any_of(function->param_types(), is_misprinted);
  const clang::TagDecl* tag = type->getAsTagDecl();
  if (tag == nullptr) return false;
  const auto* instance = dyn_cast<clang::ClassTemplateSpecializationDecl>(tag);
  const auto* owner = dyn_cast<clang::TagDecl>(tag->getDeclContext());
  return !tag->hasNameForLinkage() || tag->getParentFunctionOrMethod() != nullptr ||
         (instance != nullptr && has_nameless(instance->getTemplateArgs().asArray())) ||
         (owner != nullptr && is_misprinted(type_of(*owner)));
}

bool continues_name(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

}  // namespace

std::string plain_name(const clang::NamedDecl& decl) {
  return decl.getIdentifier() != nullptr ? decl.getName().str() : "";
}

bool is_member_of(const clang::Decl& decl, const std::string& name) {
  const auto* record = dyn_cast<clang::CXXRecordDecl>(decl.getDeclContext());
  return record != nullptr && record->getQualifiedNameAsString() == name;
}

QualType type_of(const clang::TagDecl& tag) {
  return tag.getASTContext().getTypeDeclType(static_cast<const clang::TypeDecl*>(&tag));
}

bool is_nameless(QualType type) {
  if (type.isNull()) return false;
  type = element_of(type);
  if (type->isPointerType() || type->isReferenceType()) return is_nameless(type->getPointeeType());
  const clang::TagDecl* tag = type->getAsTagDecl();
  if (member_that_names(tag) == nullptr && !is_unnamed_enum(tag)) return is_misprinted(type);
  const auto* owner = dyn_cast<clang::TagDecl>(tag->getDeclContext());
  return owner != nullptr ? is_nameless(type_of(*owner))
                          : tag->getParentFunctionOrMethod() != nullptr;
}

bool has_nameless(llvm::ArrayRef<clang::TemplateArgument> arguments) {
  return llvm::any_of(arguments, [](const clang::TemplateArgument& each) {
    if (each.getKind() == clang::TemplateArgument::Pack) return has_nameless(each.pack_elements());
    const bool is_type = each.getKind() == clang::TemplateArgument::Type;
    const QualType type = is_type ? each.getAsType() : each.getNonTypeTemplateArgumentType();
    return !type.isNull() && is_misprinted(type);
  });
}

bool grants_write(QualType type) {
  std::set<const void*> seen;
  return leads_to_writable(type, seen);
}

Spelling::Spelling(const clang::ASTContext& context, QualType model)
    : context_(context), policy_(context.getLangOpts()) {
  policy_.SuppressUnwrittenScope = true;
  policy_.SuppressTagKeyword = true;
  model_ = full_name(model.getUnqualifiedType());
}

Where Spelling::where(clang::SourceLocation location) const {
  const clang::PresumedLoc place = context_.getSourceManager().getPresumedLoc(location);
  if (place.isInvalid()) return {};
  const std::string file = place.getFilename();
  return {file.starts_with("./") ? file.substr(2) : file, place.getLine(), place.getColumn()};
}

std::string Spelling::full_name(QualType type) const {
  type = type.getCanonicalType();
  const std::string constness = type.isConstQualified() ? "const " : "";
  if (type->isReferenceType() || type->isPointerType()) {
    const std::string pointee = full_name(type->getPointeeType());
    const bool plain = pointee.find_first_of("[(") == std::string::npos;
    return (plain ? pointee : "std::type_identity_t<" + pointee + ">") +
           (type->isPointerType()           ? "*"
            : type->isLValueReferenceType() ? "&"
                                            : "&&") +
           (constness.empty() ? "" : " const");
  }
  if (const auto* array = context_.getAsConstantArrayType(type);
      array != nullptr && is_misprinted(type)) {
    return fmt::format("std::type_identity_t<{}>[{}]", full_name(array->getElementType()),
                       array->getSize().getZExtValue());
  }
  const clang::TagDecl* tag = type->getAsTagDecl();
  if (const clang::FieldDecl* field = member_that_names(tag)) {
    const std::string outer = full_name(type_of(*field->getParent()));
    if (field->isAnonymousStructOrUnion()) return constness + outer;
    return fmt::format("{}std::remove_all_extents_t<decltype({}::{})>", constness, outer,
                       plain_name(*field));
  }
  if (is_unnamed_enum(tag))
    return constness + full_name(llvm::cast<clang::EnumDecl>(tag)->getPromotionType());
  return type.getAsString(policy_);
}

/// The generated code calls the model `Model`. Its own names must not hide a global type's.
std::string Spelling::shortened(const std::string& text) const {
  static const std::set<std::string> aliases{"Model", "Tape", "Reader", "Log",
                                             "Rcc",   "Iss",  "Lifted", "Members"};
  static const std::set<std::string> keywords{
      "bool",   "char",  "char8_t",  "char16_t", "char32_t", "const",   "decltype",
      "double", "false", "float",    "int",      "long",     "nullptr", "short",
      "signed", "true",  "unsigned", "void",     "volatile", "wchar_t"};
  std::string result;
  for (std::size_t at = 0; at < text.size();) {
    std::size_t end = at + 1;
    const bool starts =
        continues_name(text[at]) && (at == 0 || (text[at - 1] != ':' && text[at - 1] != '\''));
    while (continues_name(text[at]) && continues_name(text[end])) ++end;
    const std::string word = text.substr(at, end - at);
    if (starts && text.compare(at, model_.size(), model_) == 0 &&
        !continues_name(text[at + model_.size()])) {
      result += "Model";
      end = at + model_.size();
    } else {
      const bool like_a_variable = std::islower(static_cast<unsigned char>(word[0])) != 0 &&
                                   text[end] != ':' && !keywords.contains(word);
      result += starts && (aliases.contains(word) || like_a_variable) ? "::" + word : word;
    }
    at = end;
  }
  return result;
}

const Type& Spelling::type(QualType type) {
  type = type.getCanonicalType();
  if (!type->isArrayType()) type = type.getUnqualifiedType();
  const auto [entry, is_new] = types_.try_emplace(type.getAsOpaquePtr());
  Type& result = entry->second;
  if (!is_new) return result;
  std::set<const void*> seen;
  result.kind = kind_of(type);
  result.name = shortened(full_name(type));
  result.is_signed = type->isSignedIntegerOrEnumerationType();
  result.reference = type->isReferenceType();
  result.holds_pointers = any_pointer(type, seen, [](QualType) { return true; });
  result.iterator = is_iterator(type);
  const bool points = result.kind == Type::Kind::pointer || result.iterator;
  const QualType object = result.iterator ? item_of_iterator(type)
                          : points        ? type->getPointeeType()
                                          : type;
  result.writable = points && !is_constant(object);
  result.writable_beyond = grants_write(object);
  result.nameless = is_nameless(type);
  result.owns = has_container(object);
  result.copies_itself = !points && copies_itself(type);
  if (!type->isIncompleteType() && !type->isFunctionType() && !type->isPlaceholderType() &&
      type->isConstantSizeType()) {
    result.bits = context_.getTypeSize(type);
  }
  return result;
}

std::string Spelling::name(const clang::NamedDecl& decl) {
  std::string text = decl.getNameAsString();
  if (is_found_by_arguments(decl)) return text;
  for (const clang::DeclContext* scope = decl.getDeclContext(); scope != nullptr;
       scope = scope->getParent()) {
    const auto* enumeration = dyn_cast<clang::EnumDecl>(scope);
    const auto* tag = dyn_cast<clang::TagDecl>(scope);
    if (tag != nullptr && (enumeration == nullptr || enumeration->isScoped())) {
      return type(type_of(*tag)).name + "::" + text;
    }
    const auto* space = dyn_cast<clang::NamespaceDecl>(scope);
    if (space != nullptr && !space->isAnonymousNamespace() && !space->isInline()) {
      text = plain_name(*space).append("::").append(text);
    }
  }
  const bool builtin = text.starts_with("__builtin");
  return builtin || text.find("::") != std::string::npos ? text : "::" + text;
}

std::string Spelling::template_arguments(const clang::FunctionDecl& function,
                                         unsigned count) const {
  const clang::TemplateArgumentList* all = function.getTemplateSpecializationArgs();
  return all != nullptr && count != 0 ? bracketed(all->asArray().take_front(count)) : "";
}

std::string Spelling::template_arguments(const clang::VarDecl& variable) const {
  const auto* instance = dyn_cast<clang::VarTemplateSpecializationDecl>(&variable);
  return instance != nullptr ? bracketed(instance->getTemplateArgs().asArray()) : "";
}

std::string Spelling::bracketed(llvm::ArrayRef<clang::TemplateArgument> arguments) const {
  std::string text;
  llvm::raw_string_ostream out(text);
  clang::printTemplateArgumentList(out, arguments, policy_);
  return shortened(out.str());
}

ExprPtr Spelling::integer(const llvm::APSInt& value, QualType qualified) {
  static const std::map<std::string, std::string> suffixes{
      {"int", ""},         {"unsigned int", "U"},        {"long", "L"}, {"unsigned long", "UL"},
      {"long long", "LL"}, {"unsigned long long", "ULL"}};
  const Type& own = type(qualified);
  llvm::SmallString<40> digits;
  value.toString(digits);
  Expr expr{Expr::Kind::literal, own, digits.str().str()};
  if (value.getBitWidth() <= 64 && (value.isSigned() || !value.isSignBitSet()))
    expr.constant = value.getExtValue();
  if (own.kind == Type::Kind::boolean) {
    expr = {.type = own, .text = value != 0 ? "true" : "false", .constant = value != 0 ? 1 : 0};
  } else if (suffixes.contains(own.name) && !value.isNegative()) {
    expr.text += suffixes.at(own.name);
  } else {
    expr.text =
        fmt::format("static_cast<{}>({}{})", own.name, expr.text, value.isSigned() ? "" : "U");
  }
  return make(std::move(expr));
}

ExprPtr Spelling::size(std::uint64_t value) {
  return integer(llvm::APSInt::getUnsigned(value), context_.getSizeType());
}

ExprPtr Spelling::real(const llvm::APFloat& value, QualType qualified) {
  const Type& own = type(qualified);
  if (own.name != "float" && own.name != "double") {
    std::array<char, 64> hex{};
    value.convertToHexString(hex.data(), 0, false, llvm::APFloat::rmNearestTiesToEven);
    return literal(std::string(hex.data()) + "L", own);
  }
  std::string text = own.name == "float" ? fmt::format("{}", value.convertToFloat())
                                         : fmt::format("{}", value.convertToDouble());
  if (text.find_first_of(".e") == std::string::npos) text += ".0";
  return literal(own.name == "float" ? text + "F" : text, own);
}

}  // namespace tw::rcc
