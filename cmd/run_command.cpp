#include <fmt/format.h>

#include "base/child.hpp"
#include "base/output_file.hpp"
#include "base/parse.hpp"
#include "base/standard_output.hpp"
#include "cmd/commands.hpp"
#include "cmd/tables.hpp"
#include "experiments/config/compiling_ahead.hpp"
#include "experiments/record/record.hpp"
#include "experiments/record/trace_file.hpp"

namespace tw {
namespace {

/// A value that is refused may be a list or a range, which only a sweep takes.
RunConfig resolve_one_run(const RunRequest& request, const Catalog& catalog,
                          const Topology& topology) try {
  CompilingAhead ahead(catalog);
  ahead.add(request,
            [&](const RunConfig& run) { return Provisioner(topology).models_caches(run); });
  ahead.compile();
  return resolve(request, catalog);
} catch (const InputError& error) {
  std::vector<std::string> values;
  for (const auto& [name, text] : request.options) {
    if (!option_has(name, Option::list)) values.push_back(text);
  }
  for (const std::string& each : request.assignments)
    values.push_back(each.substr(each.find('=') + 1));
  for (const std::string& text : values) {
    const bool is_several = text.find(',') != text.npos ||
                            (text.find("..") != text.npos && text.find('/') == text.npos);
    if (!is_several || std::string_view(error.what()).find(in_quotes(text)) == text.npos) continue;
    std::vector<std::string> words = arguments_of(request);
    words.insert(words.begin(), {"twstudy", "sweep"});
    throw InputError(
        fmt::format("run takes one value, and not {}; for several, use: {} --out results.jsonl",
                    in_quotes(text), shell_text(words)));
  }
  throw;
}

bool is_record(std::string_view content) {
  return content.starts_with(record_start) && Json::accept(content);
}

std::optional<OutputFile> trace_file_for(const RunArguments& arguments) {
  namespace fs = std::filesystem;
  if (!arguments.trace) return std::nullopt;
  if (arguments.trace == standard_output)
    throw InputError("--trace needs a file, such as trace.json, and not standard output");
  std::optional<OutputFile> file(std::in_place, *arguments.trace, is_trace, arguments.force);
  if (arguments.out && fs::weakly_canonical(fs::absolute(*arguments.out)) ==
                           fs::weakly_canonical(fs::absolute(*arguments.trace)))
    throw InputError("--trace and --out name one file; give each its own");
  return file;
}

}  // namespace

void run_command(const RunArguments& arguments, const std::atomic<bool>& interrupt,
                 Console& console) {
  const bool prints_record = arguments.json || arguments.out == standard_output;
  std::optional<OutputFile> out;
  if (arguments.out && arguments.out != standard_output) {
    out.emplace(*arguments.out, is_record, arguments.force);
    console.check_ending(*arguments.out, "JSON", {".json", ".jsonl"});
  }
  const std::optional<OutputFile> trace = trace_file_for(arguments);
  RunRequest request = arguments.request;
  if (trace) request.options["profile"] = "true";
  // Of all that a model prints, only its commit handler's output may come before the record.
  std::optional<Diverted> aside;
  if (prints_record) aside.emplace(STDERR_FILENO);
  const Topology topology = Topology::host();
  const RunConfig config =
      resolve_one_run(request, Catalog::built_in(&interrupt, arguments.known.source), topology);
  if (config.model.info.commits && !config.program) aside.reset();
  RunControl control{
      interrupt, [&](std::string_view pass, double fraction) { console.progress(pass, fraction); },
      [&](const std::string& warning) { console.warn(warning); }};
  control.known = arguments.known;
  bool shown = prints_record;  // the table of the timed pass
  const auto show_timed = [&](const Json& record) {
    console.clear();
    if (!std::exchange(shown, true)) write_to_stdout(timed_table(record, arguments.details));
  };
  control.timed = [&](const RunResult& so_far) {
    show_timed(make_record(config, so_far, topology));
  };
  const RunResult result = run(config, topology, control);
  const Json record = make_record(config, result, topology);
  aside.reset();
  console.clear();
  try {
    if (out) out->write(json_text(record));
  } catch (const RunError& error) {
    write_to_stdout(json_text(record));
    throw RunError(fmt::format("{}; the record went to standard output instead", error.what()));
  }
  show_timed(record);
  write_to_stdout(prints_record ? json_text(record)
                                : counter_table(record, arguments.details) + profile_table(record));
  if (!prints_record && !arguments.details && !config.profiles)
    write_to_stdout("\n--profile shows where the time goes, and --details has more tables.\n");
  if (trace) {
    trace->write(trace_text(result.profile.value().tracks,
                            fmt::format("{}, mode {}", config.model.name, config.settings.mode)));
  }
}

}  // namespace tw
