// Standard output, which twstudy shares with the model's code.
#pragma once

#include <string_view>

#include "base/descriptor.hpp"

namespace tw {

/// As the name of an output, this means standard output.
inline constexpr std::string_view standard_output = "-";

/// Throws RunError.
void write_to_stdout(std::string_view content);

/// From now on only write_to_stdout() reaches standard output. What other code prints there goes
/// to standard error.
void reserve_stdout();

/// While one lives, what is printed to standard output is dropped. It is for running the model's
/// code once more.
class [[maybe_unused]] Muted {
 public:
  Muted();
  Muted(const Muted&) = delete;
  Muted& operator=(const Muted&) = delete;
  ~Muted();

 private:
  Descriptor before_;
};

}  // namespace tw
