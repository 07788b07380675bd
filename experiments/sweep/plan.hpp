// The runs that a study stands for, checked and put in order.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "experiments/config/catalog.hpp"
#include "experiments/sweep/study.hpp"
#include "sim/placement/topology.hpp"

namespace tw {

/// Part `index`, from 1, of `count`.
struct Shard {
  unsigned index = 1;
  unsigned count = 1;
};

inline constexpr unsigned most_shards = 1000;

/// Reads I/N. 0/N is the same as N/N, so shards can be numbered from either.
Shard parse_shard(std::string_view text);

struct Point {
  const Grid* grid;
  std::size_t combination;  // of the grid's axes
  bool falls_back;          // to the grid's fallback machine
  bool has_small_pages;     // in place of --huge-pages auto

  std::string id{};              // see point_id()
  std::uint64_t simulation = 0;  // a hash of simulation_of()
  std::size_t section = 0;       // of the plan
  std::string_view mode{};
  PeId pes = 0;
  bool modelled = false;
  std::string source{};  // the hash of a model that is compiled from the user's header

  RunRequest request() const;
};

struct Plan {
  std::vector<Point> points;
  std::vector<std::string> sections;  // by section_of()
  std::size_t impossible = 0;         // combinations that were left out
  std::string first_impossible{};     // why
  std::size_t repeated = 0;           // points that the study has more than once
  Order parts{};                      // that the runs need, beyond those that planning has compiled
};

/// Throws InputError for the first point that cannot run. With no `topology` the runs are for
/// another machine, and what depends on the machine is not checked. If --huge-pages auto would give
/// the points different pages, all get small ones.
Plan make_plan(const Study& study, const Catalog& catalog, const Topology* topology);

/// Names the part of a study that must stay on one host with a run of this `config`: the title, or
/// else the model, with the values of any axes that the study splits.
std::string section_of(const Study& study, const std::string& title, const Json& config);

/// Keeps one shard's points. A section stays whole, since its figures compare all of its points and
/// different hosts are never compared.
void keep_shard(Plan& plan, Shard shard);

/// The points of one round of repeats, shuffled as the seed and the round fix.
std::vector<const Point*> order_of_round(const Plan& plan, std::uint32_t seed, unsigned round);

}  // namespace tw
