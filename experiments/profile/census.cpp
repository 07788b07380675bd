#include "experiments/profile/census.hpp"

#include <algorithm>
#include <cstring>

#include "twstudy/detail/split_mix.hpp"

namespace tw {

CensusTaker::CensusTaker(const Settings& settings, const Footprint& model, const Kinds& kinds,
                         MemberStudy* members, double chance)
    : window_from_(settings.warmup),
      window_until_(settings.window_end()),
      room_offset_(model.bytes_of_event),
      kinds_(kinds),
      members_(members),
      chance_(chance),
      chains_(model.lps) {
  census_.lps.resize(model.lps);
}

void CensusTaker::will_run(const detail::EventHeader& event, const void* message,
                           const void* state) {
  if (event.key.time < window_from_ || event.key.time >= window_until_) return;
  ++census_.kinds[kinds_.of(&event)];
  ++census_.lps[event.target];
  if (members_ != nullptr &&
      static_cast<double>(detail::split_mix(++draws_) >> 11) < chance_ * 0x1p53)
    members_->inspect(event, message, state);
}

void CensusTaker::ran(LpId lp, const detail::EventHeader* event,
                      std::span<detail::EventHeader* const> sent) {
  std::uint64_t chain = 0;
  static_assert(sizeof chain == room_bytes);
  if (event != nullptr) {
    std::memcpy(&chain, reinterpret_cast<const std::byte*>(event) + room_offset_, sizeof chain);
    chains_[lp] = chain = 1 + std::max(chain, chains_[lp]);
    census_.critical_path = std::max(census_.critical_path, chain);
  }
  for (detail::EventHeader* each : sent)
    std::memcpy(reinterpret_cast<std::byte*>(each) + room_offset_, &chain, sizeof chain);
}

}  // namespace tw
