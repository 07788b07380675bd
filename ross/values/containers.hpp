#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "ross/values/types.hpp"

namespace tw::ross {

/// So many items, one after another.
struct ItemRun {
  const std::byte* first;
  std::size_t count;
};

/// The items of a container of libstdc++, in its own order. `owns(begin, bytes)` is asked of all
/// memory outside the container before that is read. If it is false, the result is empty.
std::optional<std::vector<ItemRun>> items_of(
    const std::byte* container, const Type& type,
    const std::function<bool(const void*, std::size_t)>& owns);

}  // namespace tw::ross
