#include "experiments/run/partition.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <functional>
#include <numeric>

#include "base/errors.hpp"
#include "experiments/run/bisection.hpp"

namespace tw {
namespace {

/// An LP that ran no event may yet run some, and so counts a little. An LP with more than a PE's
/// share counts as just that, or it would leave other PEs with nothing.
std::vector<std::int32_t> weights_of(const Profile& profile, std::size_t pes) {
  std::vector<std::int32_t> weights;
  for (const std::uint32_t load : profile.loads)
    weights.push_back(std::max(1, static_cast<std::int32_t>(load)));
  std::vector<std::int32_t> heaviest(std::min(pes, weights.size()));
  std::ranges::partial_sort_copy(weights, heaviest, std::greater());
  std::int32_t rest = std::accumulate(weights.begin(), weights.end(), 0);
  auto sharers = static_cast<std::int32_t>(heaviest.size());
  for (auto next = heaviest.begin(); sharers > 1 && *next > rest / sharers; --sharers)
    rest -= *next++;
  for (std::int32_t& weight : weights) weight = std::min(weight, rest / sharers);
  return weights;
}

/// Of LPs that talked to no other, the best guess is that those with close numbers will.
std::vector<Profile::Link> links_with_guesses(const Profile& profile) {
  std::vector<bool> talked(profile.loads.size());
  for (const auto [low, high, events] : profile.links) talked[low] = talked[high] = true;
  std::vector<Profile::Link> links = profile.links;
  for (LpId lp = 1; lp < talked.size(); ++lp) {
    if (!talked[lp - 1] && !talked[lp]) links.push_back({lp - 1, lp, 1});
  }
  return links;
}

/// Some LPs, and the graph that has a vertex for each.
struct Piece {
  std::vector<LpId> lps;
  WeightedGraph graph;
};

Piece whole_of(const Profile& profile, std::size_t pes) {
  Piece whole{std::vector<LpId>(profile.loads.size()), {}};
  std::iota(whole.lps.begin(), whole.lps.end(), 0);
  WeightedGraph& graph = whole.graph;
  graph.weights = weights_of(profile, pes);
  const std::vector<Profile::Link> links = links_with_guesses(profile);
  graph.starts.resize(whole.lps.size() + 1);
  for (const auto [low, high, events] : links) ++graph.starts[low], ++graph.starts[high];
  std::partial_sum(graph.starts.begin(), graph.starts.end(), graph.starts.begin());
  graph.neighbours.resize(2 * links.size());
  graph.edge_weights.resize(2 * links.size());
  for (const auto [low, high, events] : links) {
    for (const auto [from, to] : {std::array{low, high}, {high, low}}) {
      const std::int32_t edge = --graph.starts[from];
      graph.neighbours[edge] = static_cast<std::int32_t>(to);
      graph.edge_weights[edge] = static_cast<std::int32_t>(events);
    }
  }
  return whole;
}

/// The edges between the two sides are dropped.
std::array<Piece, 2> divide(const Piece& whole, const std::vector<bool>& sides) {
  std::array<Piece, 2> parts;
  std::vector<std::int32_t> places;
  for (std::size_t vertex = 0; vertex < sides.size(); ++vertex) {
    std::vector<LpId>& lps = parts[sides[vertex] ? 1 : 0].lps;
    places.push_back(static_cast<std::int32_t>(lps.size()));
    lps.push_back(whole.lps[vertex]);
  }
  const WeightedGraph& from = whole.graph;
  for (std::size_t vertex = 0; vertex < sides.size(); ++vertex) {
    WeightedGraph& to = parts[sides[vertex] ? 1 : 0].graph;
    for (std::int32_t edge = from.starts[vertex]; edge < from.starts[vertex + 1]; ++edge) {
      if (sides[from.neighbours[edge]] != sides[vertex]) continue;
      to.neighbours.push_back(places[from.neighbours[edge]]);
      to.edge_weights.push_back(from.edge_weights[edge]);
    }
    to.weights.push_back(from.weights[vertex]);
    to.starts.push_back(static_cast<std::int32_t>(to.neighbours.size()));
  }
  return parts;
}

struct Seat {
  unsigned node;
  PeId pe;
};

/// Between two nodes if it can be, and as near to the middle as it can.
std::size_t cut_of(std::span<const Seat> seats) {
  const auto cost = [&](std::size_t cut) {
    return std::pair(seats[cut - 1].node == seats[cut].node, std::max(cut, seats.size() - cut));
  };
  std::size_t best = 1;
  for (std::size_t cut = 2; cut < seats.size(); ++cut) best = cost(cut) < cost(best) ? cut : best;
  return best;
}

/// Halves the LPs and the PEs again and again. The first cuts have the most choice and so are the
/// lightest, and they are the ones between nodes.
void assign(Piece part, std::span<const Seat> seats, std::vector<PeId>& pe_of,
            const std::atomic<bool>& interrupt) {
  if (interrupt.load(std::memory_order_relaxed)) throw Interrupted();
  if (seats.size() == 1 || part.lps.size() <= seats.size()) {
    for (std::size_t i = 0; i < part.lps.size(); ++i)
      pe_of[part.lps[i]] = seats[i % seats.size()].pe;
    return;
  }
  const std::size_t cut = cut_of(seats);
  const double share = static_cast<double>(cut) / static_cast<double>(seats.size());
  auto [first, second] = divide(part, bisect(part.graph, share));
  part = {};
  assign(std::move(first), seats.first(cut), pe_of, interrupt);
  assign(std::move(second), seats.subspan(cut), pe_of, interrupt);
}

}  // namespace

std::vector<PeId> partition(const Profile& profile, std::span<const unsigned> nodes,
                            const std::atomic<bool>& interrupt) {
  std::vector<Seat> seats;
  for (PeId pe = 0; pe < nodes.size(); ++pe) seats.push_back({nodes[pe], pe});
  std::ranges::stable_sort(seats, {}, &Seat::node);
  std::vector<PeId> pe_of(profile.loads.size());
  assign(whole_of(profile, nodes.size()), seats, pe_of, interrupt);
  return pe_of;
}

}  // namespace tw
