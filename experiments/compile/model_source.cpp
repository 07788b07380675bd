#include "experiments/compile/model_source.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <fstream>
#include <map>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/host/host.hpp"
#include "sim/module/modes.hpp"
#include "sim/module/module_file.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

constexpr int refused_by_rcc = 2;  // its exit status

fs::path module_source(const char* name) { return internal_file("sim/module") / name; }

Words names_for(const Part& part) { return part.is_traced ? Words{"TRACED"} : Words{}; }

bool needs_rcc(const Part& part) {
  return part.is_whole() || (!part.mode.empty() && mode_info(part.mode).is_generated());
}

std::string words_for(const std::set<Part>& parts) {
  std::set<std::string_view> modes;
  for (const Part& part : parts) {
    if (!part.mode.empty() && !part.is_whole()) modes.insert(part.mode);
  }
  return modes.empty() ? "" : fmt::format(" for {}", fmt::join(modes, ", "));
}

}  // namespace

bool is_model_source(const fs::path& file) {
  return has_ending(file, {".hpp", ".h", ".hh", ".hxx", ".cpp", ".cc", ".cxx"});
}

ModelSource::ModelSource(const fs::path& header, Toolchain toolchain, bool is_built_in)
    : header_(fs::absolute(header)), toolchain_(std::move(toolchain)), is_built_in_(is_built_in) {
  if (std::error_code unreadable;
      !fs::is_regular_file(header, unreadable) || !std::ifstream(header))
    throw InputError("cannot read the model " + in_quotes(header.string()) + "; check its name");
  if (header_.string().find_first_of("\"\n") != std::string::npos)
    throw InputError("C++ cannot include " + in_quotes(header_.string()) + "; rename it");
  if (const fs::path janus = fs::path(header_).replace_extension(".janus"); fs::exists(janus))
    janus_.push_back(janus);
}

ModelSource ModelSource::built_in(const fs::path& header, const Toolchain& toolchain) {
  ModelSource source(header, toolchain, true);
  source.hash_ = key_of(toolchain.compiler() + Words{Toolchain::stamp(), header.stem()});
  source.folder_ = cache_folder(source.hash_);
  return source;
}

ModelSource ModelSource::for_programs(Toolchain toolchain) {
  toolchain.add_flag("-DTWSTUDY_PRECEDENCE");
  ModelSource source = built_in(internal_file("ross/kernel/entry.cpp"), toolchain);
  source.is_for_programs_ = true;
  return source;
}

ModelSource ModelSource::of_user(const fs::path& header, const Toolchain& toolchain,
                                 const std::string& known_hash) {
  ModelSource source(header, toolchain.for_user({}), false);
  source.hash_ = known_hash.empty() ? source.hash_of_code() : known_hash;
  source.folder_ = cache_folder(source.hash_);
  return source;
}

ModelSource ModelSource::with_files(const fs::path& header, const Words& files,
                                    const Toolchain& toolchain, const Workshop& workshop) {
  ModelSource source(header, toolchain, false);
  for (const std::string& file : files)
    (has_ending(file, {".janus", ".ja"}) ? source.janus_ : source.linked_).push_back(file);
  source.hash_ = source.hash_of_code();
  source.folder_ = workshop.folder();
  return source;
}

/// Only the preprocessor knows which files a name leads to now. Its output also has the compiler's
/// version, and the CPU's features.
std::string ModelSource::hash_of_code() {
  translate_janus();
  const std::string code = toolchain_.output_of({"-E", "-dD", "-w", "-xc++", header_});
  Words flags = toolchain_.compiler();
  std::erase_if(flags, [](const std::string& flag) { return flag.starts_with("-I"); });
  return key_of(flags + Words{Toolchain::stamp(), key_of_code(code)});
}

/// Those that ship are as fast as the other modes' code, and have no checks.
void ModelSource::translate_janus() {
  for (const fs::path file : std::exchange(janus_, {})) {
    if (!Toolchain::has_rcc()) return;
    std::ifstream in(file, std::ios::binary);
    const std::string program(std::istreambuf_iterator<char>(in), {});
    const Words options = is_built_in_ ? Words{"--no-checks"} : Words{};
    const fs::path folder = cache_folder(key_of(options + Words{Toolchain::stamp(), program}));
    const fs::path header = folder / (file.filename().string() + ".hpp");
    if (!fs::exists(header)) {
      const Workshop workshop;
      Toolchain::require(
          toolchain_.run({toolchain_.rcc(options + Words{file, "-o", workshop.draft_of(header)})})
              .front());
      workshop.publish(header);
    }
    toolchain_.add_flag("-I" + folder.string());
  }
}

/// What rcc writes with these options. Empty if it refuses the model.
std::optional<fs::path> ModelSource::generated(const std::string& name, const Words& options,
                                               const Workshop& workshop) {
  fs::path file = workshop.folder() / name;
  if (fs::exists(file)) return file;
  if (!Toolchain::has_rcc() || !refused_.insert(name).second) return std::nullopt;
  const ChildResult result =
      toolchain_.run({toolchain_.rcc(options + Words{header_, "-o", file})}).front();
  from_rcc_ += result.errors;
  if (result.exit_status == refused_by_rcc) return std::nullopt;
  if (!result.succeeded()) throw RunError("rcc failed; use --mode pss: " + result.errors);
  refused_.erase(name);
  return file;
}

Words ModelSource::entry_for(const Part& part, const Workshop& workshop) {
  const Words of_any =
      toolchain_.marks() +
      Words{fmt::format("-DTWSTUDY_PART=tw::Part{{\"{}\",{}}}", part.mode, part.is_classic)};
  if (is_for_programs_) return of_any + Words{header_};
  auto code = needs_rcc(part) ? generated("modes.hpp", {}, workshop) : std::nullopt;
  const bool is_refused = needs_rcc(part) && !code && Toolchain::has_rcc();
  if (!code && (granted_ & Wants::listed_members) != 0)
    code = generated("members.hpp", {"--members"}, workshop);
  const auto text = [](const char* name, std::string_view value) {
    return fmt::format("-DTWSTUDY_{}=\"{}\"", name, value);
  };
  Words macros{text("MODEL_FILE", header_.string()), fmt::format("-DTWSTUDY_MAY_ASK={}", ~granted_),
               fmt::format("-DTWSTUDY_NO_RCC={}", is_refused)};
  if (code) macros = macros + Words{text("GENERATED_FILE", code->string()), "-fno-access-control"};
  return of_any + macros + Words{module_source("entry.cpp")};
}

/// Makes a draft of each part, and returns what they want that they did not get.
int ModelSource::compile(const std::set<Part>& parts, const Workshop& workshop) {
  const Words compiler = Toolchain::launcher(workshop.folder()) + toolchain_.compiler();
  const fs::path kernels = toolchain_.shared_folder();
  const auto module_flags = [&](const Words& names) {
    return toolchain_.flags_of("sim/module", names);
  };
  std::vector<Words> compilations;
  std::vector<Words> links;
  std::map<fs::path, Words> shared;  // the objects that the cache lacks, with their flags
  const auto object = [&](const char* name, const char* source, const Words& flags) {
    if (fs::exists(kernels / name)) return (kernels / name).string();
    shared[kernels / name] = flags + Words{module_source(source)};
    return workshop.draft_of(kernels / name).string();
  };
  for (const Part& part : parts) {
    const std::string draft = workshop.draft_of(path_of(part));
    const Words names = names_for(part);
    const Words flags = module_flags(names);
    const bool is_zeroed = (granted_ & Wants::zeroed_locals) != 0;
    compilations.push_back(compiler + flags + (is_zeroed ? module_flags({"ZEROING"}) : Words{}) +
                           entry_for(part, workshop) +
                           Words{"-frecord-gcc-switches", "-c", "-o", draft + ".o"});
    Words objects{draft + ".o",
                  object(part.is_traced ? "traced.o" : "kernel.o", "kernel.cpp", flags)};
    if (part.is_traced) objects.push_back(object("hooks.o", "trace_hooks.cpp", module_flags({})));
    for (const std::string& file : linked_) {
      objects.push_back(is_model_source(file) ? draft + key_of({file}) + ".o" : file);
      if (is_model_source(file))
        compilations.push_back(compiler + flags + Words{"-c", file, "-o", objects.back()});
    }
    links.push_back(toolchain_.linker(objects) + module_flags(names + Words{"LINKING"}) +
                    Words{"-Wl,--version-script=" + module_source("exports.map").string(),
                          "-shared", "-fPIC", "-o", draft});
  }
  for (const auto& [file, flags] : shared)
    compilations.push_back(compiler + flags + Words{"-c", "-o", workshop.draft_of(file)});

  const std::vector<ChildResult> compiled = toolchain_.run(compilations);
  std::ranges::for_each(compiled, Toolchain::require);
  std::ranges::for_each(toolchain_.run(links), Toolchain::require);
  for (const auto& [file, flags] : shared) workshop.publish(file);
  int wanted = 0;
  for (const Part& part : parts) {
    const ModuleFile module(workshop.draft_of(path_of(part)));
    for (const char wants : module.text_in(TWSTUDY_WANTS_SECTION)) wanted |= wants;
  }
  if (wanted == 0)
    std::fputs((compiled.front().errors + std::exchange(from_rcc_, {})).c_str(), stderr);
  return wanted;
}

fs::path ModelSource::path_of(const Part& part) const {
  return folder_ / fmt::format("{}{}{}.so", part.mode.empty() ? "about" : part.mode,
                               part.is_classic ? ".classic" : "", part.is_traced ? ".traced" : "");
}

bool ModelSource::has(const Part& part) const { return fs::exists(path_of(part)); }

void ModelSource::build(std::set<Part> parts) {
  std::erase_if(parts, [&](const Part& part) { return has(part); });
  if (parts.empty()) return;
  const std::string name = is_for_programs_ ? "the kernel of ROSS programs"
                           : is_built_in_   ? header_.stem()
                                            : header_.filename();
  fmt::print(stderr, "twstudy: compiling {}{}\n", one_line(name), words_for(parts));
  translate_janus();
  const Workshop workshop;
  while (const int wanted = compile(parts, workshop)) granted_ |= wanted;
  if (!is_built_in_ && hash_of_code() != hash_)
    throw InputError(in_quotes(name) + " was changed while it was in use; run the command again");
  for (const Part& part : parts) workshop.publish(path_of(part));
}

fs::path ModelSource::file_of(const Part& part) {
  build({part});
  return path_of(part);
}

}  // namespace tw
