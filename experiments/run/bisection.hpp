// The one use of METIS.
#pragma once

#include <cstdint>
#include <vector>

namespace tw {

/// Undirected, with each edge listed at both its ends. The edges of vertex v are those from
/// starts[v] to before starts[v + 1].
struct WeightedGraph {
  std::vector<std::int32_t> weights;
  std::vector<std::int32_t> starts{0};
  std::vector<std::int32_t> neighbours;
  std::vector<std::int32_t> edge_weights;
};

/// Whether each vertex goes to the second part. The first gets about `share` of the weight, and the
/// edges between the two are light. The graph needs two vertices or more, and the build METIS.
std::vector<bool> bisect(const WeightedGraph& graph, double share);

}  // namespace tw
