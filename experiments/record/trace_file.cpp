#include "experiments/record/trace_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "base/json_file.hpp"
#include "base/parse.hpp"

namespace tw {
namespace {

constexpr std::string_view trace_start = R"({"otherData":{"generator":"twstudy")";

/// The run is process 1, and each PE is a process after it, with one thread.
class TraceWriter {
 public:
  void name_process(std::size_t process, const std::string& name, std::string_view thread) {
    for (const auto& [what, value] : {std::pair{"process_name", Json{{"name", name}}},
                                      {"process_sort_index", Json{{"sort_index", process}}},
                                      {"thread_name", Json{{"name", thread}}}}) {
      add(R"({{"ph":"M","pid":{0},"tid":{0},"name":"{1}","args":{2}}})", process, what,
          trim(json_text(value)));
    }
  }

  void stretch(std::size_t process, std::string_view name, double from, double until) {
    if (micros(until) <= micros(from)) return;
    add(R"({{"ph":"X","pid":{0},"tid":{0},"name":"{1}","ts":{2},"dur":{3}}})", process, name,
        micros(from), micros(until) - micros(from));
  }

  void counter(std::size_t process, std::string_view name, std::string_view unit, double time,
               double value) {
    add(R"({{"ph":"C","pid":{},"name":"{}","ts":{},"args":{{"{}":{:.6g}}}}})", process, name,
        micros(time), unit, value);
  }

  const std::string& events() const { return events_; }

 private:
  static long long micros(double seconds) { return std::llround(1e6 * seconds); }

  template <class... Args>
  void add(fmt::format_string<Args...> format, Args&&... args) {
    events_ += events_.empty() ? "\n" : ",\n";
    fmt::format_to(std::back_inserter(events_), format, std::forward<Args>(args)...);
  }

  std::string events_;
};

/// In each slice the phases stand side by side, each as long as its share.
void write_track(TraceWriter& writer, std::size_t process, const Track& track) {
  const double length = track.slice_seconds();
  for (std::size_t i = 0; i < track.slices().size(); ++i) {
    const auto& [seconds, gauges] = track.slices()[i];
    const double begin = static_cast<double>(i) * length;
    const double scale = length / std::max(length, seconds.total());
    double from = begin;
    for (std::size_t phase = 0; phase < phase_names.size(); ++phase) {
      const double until =
          std::min(from + scale * seconds[phase], static_cast<double>(i + 1) * length);
      writer.stretch(process, phase_names[phase], std::exchange(from, until), until);
    }
    writer.counter(process, "ahead of GVT", "time", begin, gauges.value().ahead);
    writer.counter(process, "rolled back", "events/s", begin,
                   static_cast<double>(track.rolled_back_in(i)) / length);
    writer.counter(process, "memory", "bytes", begin, static_cast<double>(gauges.value().bytes));
  }
}

}  // namespace

std::string trace_text(const Tracks& tracks, const std::string& title) {
  TraceWriter writer;
  writer.name_process(1, title, "stages");
  writer.stretch(1, "warm-up", 0, tracks.window_from);
  writer.stretch(1, "measured window", tracks.window_from, tracks.window_until);
  writer.stretch(1, "cool-down", tracks.window_until, tracks.end);
  const Track& first = tracks.pes.front();
  for (std::size_t i = 0; i < first.slices().size(); ++i) {
    writer.counter(1, "GVT", "time", static_cast<double>(i) * first.slice_seconds(),
                   first.slices()[i].gauges.value().gvt);
  }
  for (std::size_t pe = 0; pe < tracks.pes.size(); ++pe) {
    writer.name_process(pe + 2, fmt::format("PE {}", pe), "phases");
    write_track(writer, pe + 2, tracks.pes[pe]);
  }
  return fmt::format("{}}},\"traceEvents\":[{}\n]}}\n", trace_start, writer.events());
}

bool is_trace(std::string_view content) { return content.starts_with(trace_start); }

}  // namespace tw
