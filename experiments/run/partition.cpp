#include "experiments/run/partition.hpp"

#if TWSTUDY_HAS_METIS
#include <metis.h>
#endif

#include <algorithm>
#include <array>
#include <csignal>
#include <functional>
#include <numeric>

#include "base/errors.hpp"

namespace tw {
namespace {

/// Undirected, with each edge listed at both its ends. The edges of vertex v are those from
/// starts[v] to before starts[v + 1].
struct WeightedGraph {
  std::vector<std::int32_t> weights;
  std::vector<std::int32_t> starts{0};
  std::vector<std::int32_t> neighbours;
  std::vector<std::int32_t> edge_weights;
};

#if TWSTUDY_HAS_METIS
/// METIS catches SIGABRT and SIGTERM while it runs. It puts the handlers back without their flags.
class KeptHandler {
 public:
  explicit KeptHandler(int signal) : signal_(signal) { sigaction(signal_, nullptr, &action_); }
  KeptHandler(const KeptHandler&) = delete;
  KeptHandler& operator=(const KeptHandler&) = delete;
  ~KeptHandler() { sigaction(signal_, &action_, nullptr); }

 private:
  int signal_;
  struct sigaction action_ {};
};

/// A METIS may be built with wider numbers. None is empty, since METIS takes null as a default.
std::vector<idx_t> for_metis(const std::vector<std::int32_t>& numbers) {
  std::vector<idx_t> copy(numbers.size() + 1);
  std::ranges::copy(numbers, copy.begin());
  return copy;
}

int call_metis(const WeightedGraph& graph, double share, std::vector<idx_t>& sides) {
  auto vertices = static_cast<idx_t>(graph.weights.size());
  idx_t kinds_of_weight = 1;
  idx_t parts = 2;
  idx_t cut = 0;
  std::array shares{static_cast<real_t>(share), static_cast<real_t>(1 - share)};
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = 1;
  const KeptHandler abort(SIGABRT);
  const KeptHandler terminate(SIGTERM);
  return METIS_PartGraphRecursive(&vertices, &kinds_of_weight, for_metis(graph.starts).data(),
                                  for_metis(graph.neighbours).data(),
                                  for_metis(graph.weights).data(), nullptr,
                                  for_metis(graph.edge_weights).data(), &parts, shares.data(),
                                  nullptr, options.data(), &cut, sides.data());
}

/// Whether each vertex goes to the second part. The first gets about `share` of the weight, and the
/// edges between the two are light. The graph needs two vertices or more.
std::vector<bool> bisect(const WeightedGraph& graph, double share) {
  std::vector<idx_t> sides(graph.weights.size());
  const int status = call_metis(graph, share, sides);
  if (status == METIS_OK) return {sides.begin(), sides.end()};
  if (status == METIS_ERROR_MEMORY) throw std::bad_alloc();
  if (status != METIS_ERROR) throw RunError("METIS refused the LPs' graph; use another --mapping");
  std::raise(SIGTERM);  // with valid options, this status says that METIS caught one
  throw Interrupted();
}
#else
std::vector<bool> bisect(const WeightedGraph&, double) {
  throw RunError("this build has no METIS; use another --mapping");
}
#endif

/// An LP that ran no event may yet run some, and so counts a little. An LP with more than a PE's
/// share counts as just that, or it would leave other PEs with nothing.
std::vector<std::int32_t> weights_of(const Traffic& traffic, std::size_t pes) {
  std::vector<std::int32_t> weights;
  for (const std::uint32_t load : traffic.loads)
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
std::vector<Traffic::Link> links_with_guesses(const Traffic& traffic) {
  std::vector<bool> talked(traffic.loads.size());
  for (const auto [low, high, events] : traffic.links) talked[low] = talked[high] = true;
  std::vector<Traffic::Link> links = traffic.links;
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

Piece whole_of(const Traffic& traffic, std::size_t pes) {
  Piece whole{std::vector<LpId>(traffic.loads.size()), {}};
  std::iota(whole.lps.begin(), whole.lps.end(), 0);
  WeightedGraph& graph = whole.graph;
  graph.weights = weights_of(traffic, pes);
  const std::vector<Traffic::Link> links = links_with_guesses(traffic);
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

/// In events. One that goes to another PE costs each of the two about half an event more.
template <class PeOf>
double busiest_load(const Traffic& traffic, PeId pes, PeOf pe_of) {
  std::vector<double> loads(pes);
  for (LpId lp = 0; lp < traffic.loads.size(); ++lp) loads[pe_of(lp)] += traffic.loads[lp];
  for (const auto [low, high, events] : traffic.links) {
    if (pe_of(low) == pe_of(high)) continue;
    for (const LpId end : {low, high}) loads[pe_of(end)] += events / 2.0;
  }
  return std::ranges::max(loads);
}

}  // namespace

bool is_telling(const Traffic& traffic, PeId pes) {
  const std::size_t lps = traffic.loads.size();
  const std::size_t idle = std::ranges::count(traffic.loads, 0);
  std::uint64_t on_links = 0;
  for (const Traffic::Link& link : traffic.links) on_links += link.events;
  // With fewer for each PE, chance alone would make their loads differ by several percent.
  return traffic.events() >=
             std::max<std::uint64_t>(fewest_events_for_each_lp * lps, 1500ULL * pes) &&
         idle <= lps / 10 && on_links >= 4 * traffic.links.size();
}

/// Blocks need no table to route an event, so they win a near tie.
bool beats_blocks(const Traffic& traffic, std::span<const PeId> pe_of, PeId pes) {
  return busiest_load(traffic, pes, [&](LpId lp) { return pe_of[lp]; }) <
         0.87 * busiest_load(
                    traffic, pes, [&](LpId lp) { return block_of(lp, pe_of.size(), pes); });
}

std::vector<PeId> partition(const Traffic& traffic, std::span<const unsigned> nodes,
                            const std::atomic<bool>& interrupt) {
  std::vector<Seat> seats;
  for (PeId pe = 0; pe < nodes.size(); ++pe) seats.push_back({nodes[pe], pe});
  std::ranges::stable_sort(seats, {}, &Seat::node);
  std::vector<PeId> pe_of(traffic.loads.size());
  assign(whole_of(traffic, nodes.size()), seats, pe_of, interrupt);
  return pe_of;
}

}  // namespace tw
