// Small synthetic loops, each of which is bound by one property of the machine.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "counters/small_pages.hpp"
#include "sim/placement/topology.hpp"

namespace tw::timed {

/// Runs for some milliseconds, and returns the nanoseconds that one of its operations took.
using Pattern = std::function<double()>;

Pattern dependent_additions();  // a cycle each
Pattern mixed_instructions();
Pattern logarithms();
Pattern atomic_updates();

/// Half of them are taken, either in turn or at random.
Pattern branches(bool random);

/// Places in memory of its own, which are linked in a random ring.
class Ring {
 public:
  /// The ring finishes each `run` of neighbouring places before it goes on to the next. With
  /// `pairs` a visit also loads the next line, so that hardware that fetches lines in pairs gains
  /// nothing.
  Ring(std::size_t places, std::size_t stride, std::size_t run = SIZE_MAX, bool pairs = false);

  /// Each operation needs the one before.
  double follow(std::size_t steps);

  /// Follows two parts of the ring in turn, with so many other instructions after each load.
  double follow_two(std::size_t steps, std::size_t instructions);

  /// Loads the places, none of which needs another, and prefetches them as the kernel does.
  double load_at_once(std::size_t steps);

  /// Uses each page of the next steps once. For a ring that is too large to be gone round soon.
  Ring& with_pages_used(std::size_t steps);

  /// Stores to each place, and waits for each store.
  double update();

  std::size_t size() const { return order_.size(); }

 private:
  void** place(std::size_t step) const { return memory_.at(order_[step % size()]); }

  SmallPages memory_;
  std::vector<std::uint32_t> order_;  // offsets
  std::size_t pair_;                  // the offset of the second load, in pointers
  std::size_t step_ = 0;
};

/// Memory that is copied to or from the L1 in blocks, in a random order.
class Blocks {
 public:
  static constexpr std::size_t block_bytes = 8192;
  static constexpr std::size_t many = 4096;  // blocks, which take some milliseconds

  explicit Blocks(std::size_t bytes);

  /// The first `bytes` of the other's memory. Each step picks any of its blocks, so whatever a
  /// cache evicts first, its share of the hits is its share of the bytes.
  Blocks(const Blocks& whole, std::size_t bytes);

  /// Copies `count` blocks, from number `first` on and round again. An operation is one block.
  /// Several threads may load at once.
  double copy(std::size_t first, std::size_t count, bool stores) const;

  std::size_t size() const { return size_; }
  std::size_t bytes() const { return size() * block_bytes; }

 private:
  std::uint32_t offset(std::size_t step) const { return order_[step % order_.size()]; }

  std::size_t size_;
  std::shared_ptr<SmallPages> memory_;
  std::vector<std::uint32_t> order_;  // offsets
};

// These two need more than one core, and are in team_patterns.cpp.

/// A thread on the CPU `other` writes some lines, and this one loads them. With `upgrades` both
/// load them, and what is timed is that this one then stores to them.
Pattern shared_lines(const Topology& topology, unsigned other, bool upgrades);

/// A thread on each of `cpus` loads `blocks`. An operation is one block, by whichever thread.
Pattern loads_together(const Topology& topology, std::vector<unsigned> cpus,
                       std::shared_ptr<const Blocks> blocks);

}  // namespace tw::timed
