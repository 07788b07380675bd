#include <fmt/ranges.h>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/output_file.hpp"
#include "base/parse.hpp"
#include "base/standard_output.hpp"
#include "cmd/commands.hpp"
#include "counters/calibration/calibration.hpp"
#include "experiments/config/machine_file.hpp"
#include "experiments/config/machines.hpp"
#include "experiments/host/cores.hpp"
#include "sim/drivers/threads.hpp"

namespace tw {
namespace {

constexpr std::string_view calibrated = "calibrated ";

bool is_calibration(std::string_view content) {
  return content.starts_with(fmt::format("{{\n  \"name\": \"{}", calibrated));
}

/// A line for each field of the top level, so that people can read and edit it.
std::string machine_text(const Machine& machine) {
  std::vector<std::string> lines;
  for (const Json json = machine_json(machine); const auto& [key, value] : json.items()) {
    const std::string text =
        value.dump(value.is_array() ? 4 : -1, ' ', false, Json::error_handler_t::replace);
    lines.push_back(fmt::format("  \"{}\": {}", key,
                                value.is_array() ? text.substr(0, text.size() - 1) + "  ]" : text));
  }
  return fmt::format("{{\n{}\n}}\n", fmt::join(lines, ",\n"));
}

}  // namespace

void calibrate_command(const CalibrateArguments& arguments, const std::atomic<bool>& interrupt,
                       Console& console) {
  if (!arguments.out) throw InputError("no file was named for the machine; add --out MACHINE.json");
  const double seconds = parse_real("--seconds", arguments.seconds.value_or("20"), 0.1, 3600);
  std::optional<OutputFile> out;
  if (arguments.out != standard_output) {
    out.emplace(*arguments.out, is_calibration, arguments.force);
    console.check_ending(*arguments.out, "JSON", {".json"});
  }
  const Topology topology = Topology::host();
  const Cores cores = choose_cores(topology.cpus(), core_kinds(topology), {}, 1);
  check_threads_can_start(cores.cpus.size() + 1);
  console.say(fmt::format("measuring CPU {} for about {:.3g} s", cores.cpus.front().id, seconds));
  const auto progress = [&](double fraction) {
    if (interrupt) throw Interrupted();
    console.progress("calibrating", fraction);
  };
  auto [machine, noise] = calibrate(host_machine(topology, cores.first),
                                    {topology, cores.cpus, seconds, available_memory(), progress});
  machine.name = fmt::format("{}{}", calibrated, topology.cpu_model().substr(0, 150));
  machine.is_noisy = !noise.empty();
  make_writable(machine);
  console.clear();
  out ? out->write(machine_text(machine)) : write_to_stdout(machine_text(machine));
  if (machine.is_noisy) {
    console.warn("this machine is too noisy to trust the file's times: " + noise +
                 "; calibrate again when it is idle");
  }
  if (out)
    console.say("done; to use it, add to a run or a sweep: " +
                shell_text({"--machine", *arguments.out}));
}

}  // namespace tw
