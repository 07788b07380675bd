// The tracks of a run in Chrome's trace event format, which Perfetto opens.
#pragma once

#include <string>
#include <string_view>

#include "experiments/profile/track.hpp"

namespace tw {

std::string trace_text(const Tracks& tracks, const std::string& title);

/// Whether trace_text() wrote it.
bool is_trace(std::string_view content);

}  // namespace tw
