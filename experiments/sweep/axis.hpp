#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tw {

inline constexpr std::size_t most_points = 1'000'000;

struct Axis {
  std::string name;  // of an option of `run`, or of a model's parameter
  bool is_parameter;
  std::vector<std::string> values{};
  bool is_as_listed = false;  // in a study's list, since only the model knows if they are texts
  std::optional<std::filesystem::path> folder{};  // of the study, if that set this parameter
};

/// Adds the values that the text stands for, such as `css,rc` or `1..16`. Throws InputError.
void add_values(std::string_view text, Axis& axis);

/// Throws the InputError for a study with too many points.
[[noreturn]] void refuse_size();

}  // namespace tw
