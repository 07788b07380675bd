#include "rcc/clang/front_end.hpp"

#include <clang/Frontend/ASTUnit.h>
#include <clang/Tooling/Tooling.h>

#include "rcc/clang/lowering.hpp"

namespace tw::rcc {
namespace {

/// Names the function by which the kernel calls the handler, which has resolved overloads and
/// instantiated templates.
constexpr const char* entry_macro =
    "-DTWSTUDY_MODEL(...)=static_assert(tw::detail::require_model<__VA_ARGS__>());"
    "inline auto twstudy_entry(const __VA_ARGS__&) {"
    "  return &tw::detail::call_forward<__VA_ARGS__>;"
    "} static_assert(true)";

void translate(const clang::FunctionDecl& naming, Surveyor& surveyor, Program& program,
               bool handlers) {
  const clang::FunctionDecl& entry = *function_named_by(*sole_expression(naming));
  const auto pointee = [&](unsigned i) {
    return entry.getParamDecl(i)->getType().getNonReferenceType();
  };
  Translation translation{entry.getASTContext(), Spelling(entry.getASTContext(), pointee(0)),
                          surveyor, program};
  const clang::RecordDecl* state = pointee(1)->getAsRecordDecl();
  const clang::SourceLocation place =
      state != nullptr ? state->getLocation() : naming.getLocation();
  describe_state(pointee(1), translation.spelling.where(place), translation);
  if (!handlers) return;
  program.model = translation.spelling.model();
  const Survey& survey = surveyor.of(entry);
  program.may_copy = program.has_containers || survey.has_objects || survey.writes_before_throw;
  program.has_promises = survey.has_promises;
  Function& function = translation.function(entry);
  function.name = "run";
  function.stand_in = true;
  program.entry = &function;
}

}  // namespace

std::string own_headers() { return TWSTUDY_CLANG_RESOURCES "/include"; }

std::deque<Program> read_cpp(const std::string& file, const std::vector<std::string>& flags,
                             bool handlers) {
  // Without errno, Clang marks the mathematical functions as having no effects.
  std::vector<std::string> arguments{
      "-std=c++20", "-w", "-fno-math-errno", "-ferror-limit=1", "-DTWSTUDY_RCC", entry_macro};
  arguments.insert(arguments.end(), flags.begin(), flags.end());
  arguments.insert(arguments.end(), {"-include", file});
  const auto unit = clang::tooling::buildASTFromCodeWithArgs("", arguments, "rcc-input.cpp");
  if (!unit || unit->getDiagnostics().hasErrorOccurred()) {
    refuse_file(
        file +
        " does not compile; mend the error above, or give it the -I and -D flags that it needs");
  }

  Surveyor surveyor;
  std::deque<Program> programs;
  for (const clang::Decl* decl : unit->getASTContext().getTranslationUnitDecl()->decls()) {
    const auto* function = dyn_cast<clang::FunctionDecl>(decl);
    if (function != nullptr && plain_name(*function) == "twstudy_entry")
      translate(*function, surveyor, programs.emplace_back(), handlers);
  }
  if (programs.empty()) {
    refuse_file(file + " names no model; end it with TWSTUDY_MODEL(Type), outside any namespace");
  }
  return programs;
}

}  // namespace tw::rcc

/// Clang never destroys some nodes of its tree, which LeakSanitizer would report.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" [[gnu::visibility("default")]] const char* __lsan_default_suppressions() {
  return "leak:libLLVM\nleak:libclang-cpp\n";
}

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" [[gnu::visibility("default")]] const char* __lsan_default_options() {
  return "print_suppressions=0";
}
