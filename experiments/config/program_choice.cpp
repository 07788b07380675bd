#include "experiments/config/program_choice.hpp"

#include <fmt/ranges.h>

#include "base/child.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "ross/program.hpp"

namespace tw {
namespace {

class ProgramChooser {
 public:
  ProgramChooser(const RunRequest& request, const Catalog& catalog)
      : request_(request), catalog_(catalog) {
    command_.words = {std::filesystem::path(name_).stem()};
    if (const std::string* text = option("arguments"))
      std::ranges::copy(parse_arguments(*text), std::back_inserter(command_.words));
    if (const std::string* text = option("procs"))
      command_.ranks = static_cast<int>(pes_ = parse_procs(*text));
    if (const std::string* text = option("ranks")) command_.ranks = parse_ranks(*text);
    if (const std::string* text = option("end")) command_.end = parse_end(*text);
  }

  /// A program may keep what its reverse handlers need only if it is told that they will run.
  std::shared_ptr<const ross::Program> program_for(
      std::string_view mode, ross::World::Voice voice = ross::World::Voice::quiet) {
    command_.protocol = mode == "rc" ? OPTIMISTIC : command_.ranks == 1 ? SEQUENTIAL : CONSERVATIVE;
    return model_for(mode).programs->with(command_, voice);
  }

  LoadedModel model_for(std::string_view mode) const { return catalog_.load(name_, {mode}); }

  /// The first that is right for it, unless its own --synch names one.
  std::string_view default_mode() {
    const std::shared_ptr<const ross::Program> optimistic = if_it_starts("rc");
    const tw_synch asked = (optimistic ? optimistic : program_for("iss"))->synch();
    if (asked == SEQUENTIAL || asked == CONSERVATIVE)
      return asked == SEQUENTIAL ? "seq" : "conservative";
    if (optimistic && objection_to("rc").empty()) return "rc";
    for (const std::string_view mode : {"iss", "pss", "conservative"}) {
      if (objection_to(mode).empty()) return mode;
    }
    if (pes_ == 1) return "seq";
    throw ImpossibleRun(fmt::format(
        "no mode can run {} on several PEs: {}, {}, and {}. Mend one of those, or use --procs 1",
        name_, optimistic ? objection_to("rc") : "it refuses to run optimistically",
        objection_to("iss"), objection_to("conservative")));
  }

  void require(std::string_view mode) {
    if (std::ranges::count(ross::modes, mode) == 0) {
      throw ImpossibleRun(fmt::format("a ROSS program has no mode {}; use one of {}", mode,
                                      fmt::join(ross::modes, ", ")));
    }
    const std::string objection = objection_to(mode);
    if (objection.empty()) return;
    throw ImpossibleRun(
        fmt::format("mode {} cannot be right for {}: {}; {}", mode, name_, objection,
                    mode == "conservative" ? "lower g_tw_lookahead, or give --least-delay"
                                           : "leave out --mode, and twstudy takes one that is"));
  }

 private:
  const std::string* option(const char* name) const {
    const auto given = request_.options.find(name);
    return given != request_.options.end() ? &given->second : nullptr;
  }

  /// Some programs with no reverse handlers end at once if they are told to run optimistically.
  std::shared_ptr<const ross::Program> if_it_starts(std::string_view mode) {
    model_for(mode);
    try {
      return program_for(mode, ross::World::Voice::silent);
    } catch (const InputError&) {
    } catch (const RunError&) {
    }
    return nullptr;
  }

  /// Empty if nothing speaks against the mode.
  std::string objection_to(std::string_view mode) {
    const std::shared_ptr<const ross::Program> program = program_for(mode);
    if (mode == "seq" || (mode == "conservative" && option("least-delay") != nullptr)) return {};
    if (mode == "rc") {
      const std::optional<tw_lpid> lp = program->irreversible_lp();
      return lp ? fmt::format("LP {} has no reverse handler", *lp) : "";
    }
    const ross::Survey& survey = program->survey(ross::kernel_in(model_for(mode).module.factory()));
    if (mode != "conservative")
      return mode == "iss" ? survey.against_logging : survey.against_copying;
    const double lookahead = program->sizes().lookahead;
    if (!(lookahead > 0)) return "its g_tw_lookahead is 0";
    if (!survey.short_delay) return {};
    return fmt::format(
        "it sends an event to another LP with a delay of {:.6g}, and its g_tw_lookahead is {}",
        *survey.short_delay, number_text(lookahead));
  }

  const RunRequest& request_;
  const Catalog& catalog_;
  const std::string& name_ = request_.options.at("model");
  ross::Command command_;
  PeId pes_ = 1;
};

}  // namespace

int parse_ranks(std::string_view text) {
  return static_cast<int>(folded(text) == "auto" ? parse_procs(text)
                                                 : parse_whole("--ranks", text, 1, most_ranks));
}

std::vector<std::string> parse_arguments(const std::string& text) {
  return shell_words("--arguments", text);
}

void choose_program(const RunRequest& request, const Catalog& catalog, RunConfig& run) {
  if (!request.assignments.empty()) {
    throw InputError(
        fmt::format("a ROSS program has options, and no parameters; give them last, as in: -- {}",
                    shell_text({"--" + request.assignments.front()})));
  }
  const Part part = part_of(request);
  if (part.is_classic)
    throw ImpossibleRun("the classic kernel runs no ROSS program; use --kernel tuned");
  ProgramChooser chooser(request, catalog);
  run.settings.mode = part.mode.empty() ? chooser.default_mode() : part.mode;
  if (!part.mode.empty()) chooser.require(part.mode);
  run.model = chooser.model_for(run.settings.mode);
  run.program = chooser.program_for(run.settings.mode);
  run.model.info.default_end = run.program->end();
  run.model.info.state_bytes = run.program->sizes().copy_bytes;
  run.model.info.message_bytes = run.program->sizes().message_bytes;
  run.input_hashes = hash_inputs(run.program->input_files());
}

void complete_program(const RunConfig& run) {
  const int ranks = run.program->command().ranks;
  if (run.settings.pes > static_cast<PeId>(ranks)) {
    throw ImpossibleRun(
        fmt::format("the LPs of a rank share its variables, so {} cannot use {}; raise --ranks",
                    counted(ranks, "rank"), counted(run.settings.pes, "PE")));
  }
  if (run.settings.mapping != Mapping::model)
    throw ImpossibleRun("a ROSS program maps its own LPs; leave out --mapping");
  if (run.settings.state_bytes != run.needs.state_bytes)
    throw ImpossibleRun("a ROSS program's states cannot be padded; leave out --state-bytes");
}

PreparedModel RunConfig::prepared_for(const Module& module) const {
  if (program) return std::shared_ptr<const ross::Launch>(program);
  return module.factory().prepare(parameters);
}

}  // namespace tw
