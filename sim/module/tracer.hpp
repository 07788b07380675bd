#pragma once

#include <cstddef>

namespace tw {

/// Receives the loads and stores of a traced module.
struct Tracer {
  using Hook = void (*)(void* self, const void* address, std::size_t bytes);

  void* self = nullptr;
  Hook read = nullptr;
  Hook write = nullptr;
};

}  // namespace tw

/// Only a traced twin has this. Null ends the tracing. For one thread.
extern "C" [[gnu::visibility("default")]] void twstudy_trace(const tw::Tracer* tracer);
