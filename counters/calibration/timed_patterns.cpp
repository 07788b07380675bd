#include "counters/calibration/timed_patterns.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstring>
#include <random>
#include <span>

#include "sim/core/prefetch.hpp"

namespace tw::timed {
namespace {

/// The compiler must have the value in a register here, and knows nothing of it afterwards.
template <class T>
[[gnu::always_inline]] inline void hide(T& value) {
  asm volatile("" : "+r"(value));
}

template <class Loop>
double nanoseconds_each(std::size_t operations, Loop loop) {
  const auto start = std::chrono::steady_clock::now();
  loop();
  const std::chrono::duration<double, std::nano> time = std::chrono::steady_clock::now() - start;
  return time.count() / static_cast<double>(operations);
}

void load(void* volatile* place) { [[maybe_unused]] void* const value = *place; }

/// The first use of a page after a long time can take microseconds in a virtual machine. A
/// simulation uses its pages often, so no pattern should pay for that.
void use_pages(const SmallPages& memory, std::size_t begin, std::size_t end) {
  for (std::size_t at = begin; at < end; at += 4096) load(memory.at(at));
}

/// Multiples of `stride`, shuffled within each `run`.
std::vector<std::uint32_t> shuffled(std::size_t count, std::size_t stride, std::size_t run) {
  std::vector<std::uint32_t> order(count);
  for (std::size_t i = 0; i < count; ++i) order[i] = static_cast<std::uint32_t>(i * stride);
  std::mt19937_64 random(1);
  for (std::size_t i = 0; i < count; i += std::min(run, count))
    std::shuffle(order.data() + i, order.data() + i + std::min(run, count - i), random);
  return order;
}

}  // namespace

/// Of registers, since some cores add a constant in no time.
Pattern dependent_additions() {
  return [] {
    constexpr std::size_t turns = 500'000;
    return nanoseconds_each(16 * turns, [] {
      std::uint64_t sum = 0;
      for (std::uint64_t turn = turns; turn != 0; --turn) {
#pragma GCC unroll 16
        for (int i = 0; i < 16; ++i) hide(sum += turn);
      }
    });
  };
}

/// In the textbook's mix for integer code: of eight instructions, two load, one stores, one
/// branches and four calculate. None waits long for another, and all hit the L1.
Pattern mixed_instructions() {
  return [] {
    constexpr std::size_t turns = 200'000;
    constexpr std::size_t groups = 16;
    return nanoseconds_each(turns * (8 * groups + 2), [] {
      std::array<volatile std::uint64_t, 4 * groups> words{};
      std::uint64_t sum = 0;
      for (std::uint64_t turn = turns; turn != 0; --turn) {
#pragma GCC unroll 16
        for (std::size_t i = 0; i < groups; ++i) {
          std::uint64_t a = words[i];
          std::uint64_t b = words[groups + i];
          hide(a ^= turn);
          hide(b += a);
          hide(sum += b);
          if (a == 0) [[unlikely]] {
            hide(b);
          }
          words[2 * groups + i] = b;
        }
      }
    });
  };
}

/// Each needs the one before, as an event's time needs its random delay.
Pattern logarithms() {
  return [] {
    constexpr std::size_t calls = 100'000;
    return nanoseconds_each(calls, [] {
      volatile double offset = 3;
      double value = offset;
      for (std::size_t i = 0; i < calls; ++i) value = std::log(value + offset);
      offset = value;
    });
  };
}

Pattern atomic_updates() {
  return [] {
    constexpr std::size_t updates = 200'000;
    return nanoseconds_each(updates, [] {
      std::atomic<std::uint64_t> word{0};
      std::atomic<std::uint64_t>* place = &word;
      hide(place);
      for (std::size_t i = 0; i < updates; ++i) place->exchange(i);
    });
  };
}

Pattern branches(bool random) {
  std::vector<std::uint8_t> taken(1 << 18);  // too many for a predictor to learn
  std::mt19937_64 bits(1);
  for (std::size_t i = 0; i < taken.size(); ++i) taken[i] = (random ? bits() : i) % 2;
  return [taken] {
    return nanoseconds_each(taken.size(), [&] {
      for (std::uint64_t sum = 0; const std::uint8_t each : taken) {
        if (each != 0) hide(++sum);
      }
    });
  };
}

Ring::Ring(std::size_t places, std::size_t stride, std::size_t run, bool pairs)
    : memory_(places * stride),
      order_(shuffled(places, stride, run)),
      pair_(pairs ? stride / 2 / sizeof(void*) : 0) {
  for (std::size_t step = 0; step < places; ++step) *place(step) = place(step + 1);
}

double Ring::follow(std::size_t steps) {
  void* volatile* at = place(step_);
  step_ += steps;
  return nanoseconds_each(steps, [&, pair = pair_] {
    for (std::size_t left = steps; left != 0; --left) {
      void* volatile* here = at;
      at = static_cast<void**>(*here);
      static_cast<void>(here[pair]);
    }
  });
}

double Ring::follow_two(std::size_t steps, std::size_t instructions) {
  void* volatile* first = place(step_);
  void* volatile* second = place(step_ + steps);
  step_ += 2 * steps;
  const auto pass_time = [=] {
    std::uint64_t a = 0;
    std::uint64_t b = 0;
    for (std::uint64_t turn = instructions / 16; turn != 0; --turn) {
#pragma GCC unroll 7
      for (int i = 0; i < 7; ++i) {
        hide(a += turn);
        hide(b += turn);
      }
    }
  };
  return nanoseconds_each(2 * steps, [&] {
    for (std::size_t left = steps; left != 0; --left) {
      first = static_cast<void**>(*first);
      pass_time();
      second = static_cast<void**>(*second);
      pass_time();
    }
  });
}

/// The load is needed, since a busy CPU may drop a prefetch.
double Ring::load_at_once(std::size_t steps) {
  std::size_t step = step_ % size();
  std::size_t ahead = (step_ + 64) % size();
  step_ += steps;
  return nanoseconds_each(steps, [&] {
    for (std::size_t left = steps; left != 0; --left) {
      prefetch_line(memory_.at(order_[ahead]));
      load(memory_.at(order_[step]));
      step = step + 1 == size() ? 0 : step + 1;
      ahead = ahead + 1 == size() ? 0 : ahead + 1;
    }
  });
}

Ring& Ring::with_pages_used(std::size_t steps) {
  if (step_ % size() + steps > size()) step_ = 0;
  const auto [low, high] =
      std::ranges::minmax(std::span(order_).subspan(step_ % size(), std::min(steps, size())));
  use_pages(memory_, low, high);
  return *this;
}

double Ring::update() {
  return nanoseconds_each(size(), [&] {
    for (void** at = place(0); [[maybe_unused]] const std::uint32_t each : order_) {
      std::atomic_ref<void*>(at[1]).exchange(nullptr);
      at = static_cast<void**>(*at);
    }
  });
}

Blocks::Blocks(std::size_t bytes)
    : size_(std::max(bytes, block_bytes) / block_bytes),
      memory_(std::make_shared<SmallPages>(this->bytes())),
      order_(shuffled(size_, block_bytes, SIZE_MAX)) {
  std::memset(static_cast<void*>(memory_->at(0)), 1, this->bytes());
}

Blocks::Blocks(const Blocks& whole, std::size_t bytes)
    : size_(std::min(bytes, whole.bytes()) / block_bytes),
      memory_(whole.memory_),
      order_(8 * size_) {
  std::mt19937_64 random(1);
  for (std::uint32_t& offset : order_)
    offset = static_cast<std::uint32_t>(random() % size_ * block_bytes);
}

double Blocks::copy(std::size_t first, std::size_t count, bool stores) const {
  alignas(4096) std::array<std::byte, block_bytes> buffer{};
  void* near = buffer.data();
  std::size_t bytes = block_bytes;
  hide(near);
  hide(bytes);  // so that the C library makes the copy
  for (std::size_t step = first; step != first + std::min(count, order_.size()); ++step)
    use_pages(*memory_, offset(step), offset(step) + block_bytes);
  return nanoseconds_each(count, [&] {
    for (std::size_t step = first; step != first + count; ++step) {
      void* far = memory_->at(offset(step));
      std::memcpy(stores ? far : near, stores ? near : far, bytes);
    }
  });
}

}  // namespace tw::timed
