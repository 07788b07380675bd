#include "experiments/run/bisection.hpp"

#if TWSTUDY_HAS_METIS
#include <metis.h>
#endif

#include <algorithm>
#include <array>
#include <csignal>
#include <new>

#include "base/errors.hpp"

namespace tw {

#if TWSTUDY_HAS_METIS
namespace {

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

}  // namespace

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

}  // namespace tw
