#include "experiments/config/window_options.hpp"

#include <fmt/format.h>

#include "base/parse.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

/// A time from 0 to before `most`, which may be given as a share of the end time, such as 25%.
double parse_stretch(const Given& given, double end, double most, std::string_view name_of_most) {
  const std::string_view text = trim(*given.text);
  const bool is_share = text.ends_with('%');
  const double number = number_in(text.substr(0, text.size() - (is_share ? 1 : 0))).value_or(-1);
  const double time = is_share ? end * number / 100 : number;
  if (number >= 0 && time < most && !(is_share && number >= 100)) return time;
  throw InputError(
      fmt::format("{} must be a time from 0 to {} ({}), or a share such as 25%, not {}",
                  given.flag(), name_of_most, number_text(most), in_quotes(*given.text)));
}

}  // namespace

void read_end(const Given& given, RunConfig& run) {
  run.settings.end = given.text != nullptr ? parse_real(given.flag(), *given.text, 1e-9, 1e15)
                                           : run.model.info.default_end;
}

void read_warmup(const Given& given, RunConfig& run) {
  const double end = run.settings.end;
  run.settings.warmup =
      given.text != nullptr ? parse_stretch(given, end, end, "before the end") : end * 2 / 5;
}

/// A warm-up that is given alone leaves the window all the rest.
void read_cooldown(const Given& given, RunConfig& run) {
  Settings& settings = run.settings;
  const double rest = settings.end - settings.warmup;
  run.window_is_automatic = given.text != nullptr ? folded(*given.text) == "auto"
                                                  : !given.request.options.contains("warmup");
  if (run.window_is_automatic) {
    settings.cooldown = rest / 3;
  } else if (given.text != nullptr) {
    settings.cooldown = parse_stretch(given, settings.end, rest, "less than the warm-up leaves");
  }
}

void read_min_time(const Given& given, RunConfig& run) {
  if (given.text != nullptr) run.min_time = parse_real(given.flag(), *given.text, 0, 3600);
}

Json write_cooldown(const RunConfig& run) {
  return run.window_is_automatic ? Json("auto") : Json(run.settings.cooldown);
}

}  // namespace tw
