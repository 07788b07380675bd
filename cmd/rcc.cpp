#include <fmt/format.h>
#include <pthread.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <future>
#include <optional>

#include "base/errors.hpp"
#include "base/output_file.hpp"
#include "base/parse.hpp"
#include "base/text_file.hpp"
#include "rcc/clang/front_end.hpp"
#include "rcc/compiler.hpp"
#include "rcc/janus/translate.hpp"

namespace tw {
namespace {

struct RccArguments {
  std::string file;
  std::vector<std::string> flags;
  std::string out;
  std::string internals;  // the folder of the kernel's headers
  bool explain = false;
  bool no_lines = false;
  bool no_checks = false;
};

rcc::Output from_janus(const RccArguments& arguments) {
  if (arguments.explain) throw InputError("a Janus program saves nothing; leave out --explain");
  std::string source;
  try {
    source = read_text_file(arguments.file, janus::most_source_bytes, "split it");
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", in_quotes(arguments.file), error.what()));
  }
  return {janus::translate(arguments.file, source, !arguments.no_checks), ""};
}

rcc::Output from_cpp(RccArguments arguments) {
  if (arguments.no_checks) throw InputError("--no-checks is for a .janus file; leave it out");
  const auto prefix = std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path();
  arguments.flags.push_back("-I" + std::filesystem::weakly_canonical(prefix / "include").string());
  std::deque<rcc::Program> programs = rcc::read_cpp(arguments.file, arguments.flags);
  const bool may_copy = std::ranges::any_of(programs, &rcc::Program::may_copy);
  rcc::Output output = rcc::compile(std::move(programs), !arguments.no_lines);

  // The library has more ways to use a container or a lambda than rcc can have been taught.
  if (arguments.internals.empty()) arguments.internals = prefix / "share/twstudy/internal";
  if (!may_copy || !std::filesystem::exists(arguments.internals)) return output;
  arguments.flags.push_back("-I" + arguments.internals);
  const auto fault = rcc::fault_in(output.code, arguments.file, arguments.flags);
  return fault ? rcc::compile(rcc::read_cpp(arguments.file, arguments.flags, fault),
                              !arguments.no_lines)
               : output;
}

void translate(const RccArguments& arguments) {
  std::error_code unreadable;
  if (!std::filesystem::is_regular_file(arguments.file, unreadable)) {
    throw InputError("cannot read " + in_quotes(arguments.file) +
                     "; name a model's header, or a .janus file");
  }
  if (std::filesystem::equivalent(arguments.file, arguments.out, unreadable)) {
    throw InputError("--out names the model's own file; name another");
  }
  std::optional<OutputFile> out;
  if (!arguments.out.empty() && arguments.out != standard_output) {
    out.emplace(arguments.out, FileKind::generated_code);
  }
  const std::string extension = folded(std::filesystem::path(arguments.file).extension().string());
  const bool is_janus = extension == ".janus" || extension == ".ja";
  const rcc::Output output = is_janus ? from_janus(arguments) : from_cpp(arguments);
  std::fputs(output.warnings.c_str(), stderr);
  if (out) out->write(output.code);
  if (arguments.explain || !out)
    write_to_stdout(arguments.explain ? output.explanation : output.code);
}

/// The passes recurse, and the limits on nesting must hold whatever `ulimit -s` is.
void translate_on_large_stack(const RccArguments& arguments) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 64 << 20);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
  std::async(std::launch::async, translate, arguments).get();
}

int parse_and_translate(int argc, char** argv) {
  CLI::App app(
      "Generates the code of modes rcc and iss from a model's forward handler, or translates Janus "
      "to C++.",
      "rcc");
  app.option_defaults()->ignore_case();
  RccArguments arguments;
  app.add_option("file", arguments.file, "The model's header, or a .janus file")->required();
  app.add_option("flags", arguments.flags, "After --: compiler flags, such as -I and -D");
  app.add_option("-o,--out", arguments.out, "Write the code here, and not to standard output")
      ->option_text("FILE");
  app.add_option("--internals", arguments.internals)->group("");
  app.add_flag("--explain", arguments.explain, "Print each statement's bits, and what forced them");
  app.add_flag("--no-lines", arguments.no_lines, "Leave out the #line marks, for reading");
  app.add_flag("--no-checks", arguments.no_checks,
               "Janus: leave out assertions and aliasing checks");
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& help) {
    return app.exit(help);
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}; see --help", error.what()));
  }
  translate_on_large_stack(arguments);
  return 0;
}

int fail(const char* program, const std::exception& error, int status) {
  std::fprintf(stderr, "%s%s\n", program, one_line(error.what()).c_str());
  return status;
}

}  // namespace
}  // namespace tw

int main(int argc, char** argv) {
  try {
    return tw::parse_and_translate(argc, argv);
  } catch (const tw::rcc::Refusal& error) {
    return tw::fail("", error, 2);
  } catch (const tw::InputError& error) {
    return tw::fail("rcc: ", error, 2);
  } catch (const std::exception& error) {
    return tw::fail("rcc: ", error, 1);
  }
}
