// Standard output, which twstudy shares with the model's code.
#pragma once

#include <string_view>

#include "base/descriptor.hpp"

namespace tw {

/// As the name of an output, this means standard output.
inline constexpr std::string_view standard_output = "-";

/// Throws RunError.
void write_to_stdout(std::string_view content);

/// While one lives, what is printed to standard output goes to another open file.
class [[maybe_unused]] Diverted {
 public:
  explicit Diverted(int to);
  Diverted(const Diverted&) = delete;
  Diverted& operator=(const Diverted&) = delete;
  ~Diverted();

 private:
  Descriptor before_;
};

/// Drops it, for running the model's code once more.
struct [[maybe_unused]] Muted : Diverted {
  Muted() : Diverted(Descriptor("/dev/null", O_WRONLY).number()) {}
};

}  // namespace tw
