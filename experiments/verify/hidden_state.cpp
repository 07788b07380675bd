#include "experiments/verify/hidden_state.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "base/text.hpp"

namespace tw {

HeapWatch::HeapWatch() { twstudy_routing()->listener = this; }
HeapWatch::~HeapWatch() { twstudy_routing()->listener = nullptr; }

void HeapWatch::allocated(const void* block, std::size_t bytes) {
  if (adopts_) blocks_[static_cast<const std::byte*>(block)] = {bytes};
}

void HeapWatch::freed(const void* block) { blocks_.erase(static_cast<const std::byte*>(block)); }

void HeapWatch::note() {
  std::size_t total = 0;
  for (auto& [begin, block] : blocks_) block.copy = std::exchange(total, total + block.bytes);
  copies_.resize(total);
  for (const auto& [begin, block] : blocks_)
    std::copy_n(begin, block.bytes, copies_.data() + block.copy);
}

std::optional<HeapWatch::Change> HeapWatch::change() const {
  for (const auto& [begin, block] : blocks_) {
    const std::byte* copy = copies_.data() + block.copy;
    if (block.bytes == 0 || std::memcmp(begin, copy, block.bytes) == 0) continue;
    const auto offset = std::mismatch(begin, begin + block.bytes, copy).first - begin;
    return Change{{begin, block.bytes}, static_cast<std::size_t>(offset)};
  }
  return std::nullopt;
}

// A sanitizer puts guards between a module's variables, and these two read across them.
[[gnu::no_sanitize("address", "undefined")]] void HiddenState::Variables::note() {
  const volatile std::byte* from = watched.data();
  if (changed() != nullptr) {
    for (std::byte& byte : copy) byte = *from++;
  }
}

[[gnu::no_sanitize("address", "undefined")]] const std::byte* HiddenState::Variables::changed()
    const {
  const std::byte* now = watched.data();
  const std::byte* then = copy.data();
  const std::size_t size = copy.size();
  unsigned char differs = 0;
  for (std::size_t i = 0; i < size; ++i)
    differs |= static_cast<unsigned char>(now[i]) ^ static_cast<unsigned char>(then[i]);
  if (differs == 0) return nullptr;
  while (*now == *then++) ++now;
  return now;
}

HiddenState::HiddenState(const LoadedModel& model) : model_(model) {
  for (const Bytes part : model.module.variables())
    variables_.push_back({part, std::vector<std::byte>(part.size())});
}

bool HiddenState::affords_watch(std::uint64_t events) {
  if (watched_bytes_ > (16 << 10) * events + (256 << 20)) return false;
  watched_bytes_ += owned_.cost();
  for (const Variables& part : variables_) watched_bytes_ += part.copy.size();
  return true;
}

void HiddenState::note_variables() {
  for (Variables& part : variables_) part.note();
}

std::string HiddenState::written_variable() const {
  for (const Variables& part : variables_) {
    if (part.changed() == nullptr) continue;
    const auto address = reinterpret_cast<std::uintptr_t>(part.changed()) - model_.module.base();
    return "the variable " +
           ModuleFile(model_.file).variable_at(address).value_or(fmt::format("at {:#x}", address));
  }
  return {};
}

std::string HiddenState::written_in_model(Bytes model, std::uint64_t events) {
  const std::uint64_t unwatched =
      events - std::min(events, std::exchange(unchanged_until_, events + 1));
  const auto change = owned_.change();
  if (!change) return {};
  const std::string place =
      change->block.data() == model.data()
          ? fmt::format("byte {} of the model itself", change->offset)
          : fmt::format("byte {} of {} that the model allocated", change->offset,
                        counted(change->block.size(), "byte"));
  return unwatched == 0
             ? place
             : fmt::format("{}, here or in the {} before", place, counted(unwatched, "event"));
}

}  // namespace tw
