#include "rcc/clang/front_end.hpp"

#include <clang/Frontend/ASTUnit.h>
#include <clang/Frontend/TextDiagnosticBuffer.h>
#include <clang/Tooling/Tooling.h>

#include "rcc/clang/lowering.hpp"
#include "rcc/clang/state.hpp"

namespace tw::rcc {
namespace {

/// Calls the handler as the kernel does, which also resolves overloads and instantiates templates.
constexpr const char* entry_macro =
    "-DTWSTUDY_MODEL(...)=static_assert(tw::detail::require_model<__VA_ARGS__>());"
    "inline void twstudy_entry(const __VA_ARGS__& model, __VA_ARGS__::State& state,"
    "    const __VA_ARGS__::Message& message, __VA_ARGS__::Trail& trail,"
    "    tw::Context<__VA_ARGS__::Message>& lp) {"
    "  model.forward(state, message, trail, lp);"
    "} static_assert(true)";

void translate(const clang::FunctionDecl& entry, Surveyor& surveyor, Program& program,
               const std::optional<Refusal>& obstacle) {
  const auto pointee = [&](unsigned i) {
    return entry.getParamDecl(i)->getType().getNonReferenceType();
  };
  Translation translation{entry.getASTContext(), Spelling(entry.getASTContext(), pointee(0)),
                          surveyor, program};
  const clang::RecordDecl* state = pointee(1)->getAsRecordDecl();
  describe_state(
      pointee(1),
      translation.spelling.where(state != nullptr ? state->getLocation() : entry.getLocation()),
      translation.context, translation.spelling, program);
  program.model = translation.spelling.model();
  translation.obstacle = obstacle;
  const Survey& survey = surveyor.of(entry);
  program.may_copy = program.has_containers || survey.has_objects || survey.writes_before_throw;
  program.has_promises = survey.has_promises;
  Function& function = translation.function(entry);
  function.name = "run";
  program.entry = &function;
}

/// Parses `code`, after the file. Without `errors`, Clang prints them.
std::unique_ptr<clang::ASTUnit> parse(const std::string& file,
                                      const std::vector<std::string>& flags,
                                      const std::string& code, clang::DiagnosticConsumer* errors) {
  // Without errno, Clang marks the mathematical functions as having no effects.
  std::vector<std::string> arguments{"-std=c++20",      "-w",
                                     "-fno-math-errno", "-ferror-limit=1",
                                     "-resource-dir",   TWSTUDY_CLANG_RESOURCES};
  // For `return lp.send(...)` in a function that returns void.
  arguments.insert(arguments.end(), {"-Wno-return-type", "-Wno-return-mismatch"});
  arguments.insert(arguments.end(), flags.begin(), flags.end());
  arguments.insert(arguments.end(), {"-include", file});
  return clang::tooling::buildASTFromCodeWithArgs(
      code, arguments, "rcc-input.cpp", TWSTUDY_CLANG_DRIVER,
      std::make_shared<clang::PCHContainerOperations>(),
      clang::tooling::getClangStripDependencyFileAdjuster(), {}, errors);
}

}  // namespace

std::optional<Refusal> fault_in(const std::string& code, const std::string& file,
                                std::vector<std::string> flags) {
  flags.emplace_back("-fno-access-control");
  clang::TextDiagnosticBuffer errors;
  const auto unit = parse(file, flags, code, &errors);
  if (!unit || errors.err_begin() == errors.err_end()) return {};
  const clang::PresumedLoc place =
      unit->getSourceManager().getPresumedLoc(errors.err_begin()->first);
  return Refusal(place.isValid() ? Where{place.getFilename(), place.getLine(), 1} : Where{file},
                 "rcc's translation of this does not compile (" + errors.err_begin()->second + ")",
                 "write it with the constructs in docs/rcc.md");
}

std::deque<Program> read_cpp(const std::string& file, const std::vector<std::string>& flags,
                             const std::optional<Refusal>& obstacle) {
  std::vector<std::string> all_flags{"-DTWSTUDY_RCC", entry_macro};
  all_flags.insert(all_flags.end(), flags.begin(), flags.end());
  const auto unit = parse(file, all_flags, "", nullptr);
  if (!unit || unit->getDiagnostics().hasErrorOccurred()) {
    refuse_file(
        file +
        " does not compile; mend the error above, or give it the -I and -D flags that it needs");
  }

  Surveyor surveyor;
  std::deque<Program> programs;
  for (const clang::Decl* decl : unit->getASTContext().getTranslationUnitDecl()->decls()) {
    const auto* function = dyn_cast<clang::FunctionDecl>(decl);
    if (function != nullptr && plain_name(*function) == "twstudy_entry") {
      translate(*function, surveyor, programs.emplace_back(), obstacle);
    }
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
