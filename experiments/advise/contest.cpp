#include "experiments/advise/contest.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

namespace tw {
namespace {

constexpr std::size_t runs_for_interval = 6;
constexpr std::size_t runs_for_verdict = 4;
constexpr unsigned most_rounds = 60;

// By its number of runs: an entrant is dropped if even its best has less of the leader's rate.
constexpr std::array<double, runs_for_interval> hopeless_share{0, 0.5, 0.6, 0.7, 0.75, 0.8};

/// How many rates lie outside an interval, at each end. That is wider than the analysis's, since a
/// race looks at it after every round.
std::size_t outside(const std::vector<double>& rates) {
  const auto count = static_cast<double>(rates.size());
  return static_cast<std::size_t>(std::max(0.0, (count - 2.5 * std::sqrt(count)) / 2));
}

bool have_one_place(const Entrant& a, const Entrant& b) {
  return a.pes == b.pes && a.mapping == b.mapping;
}

}  // namespace

double Entrant::median() const {
  if (is_out || rates.empty()) return 0;
  return (rates[(rates.size() - 1) / 2] + rates[rates.size() / 2]) / 2;
}

bool Entrant::is_behind(const Entrant& other) const {
  if (is_out) return true;
  if (rates.empty() || other.rates.empty()) return false;
  const double share = hopeless_share[std::min(rates.size(), hopeless_share.size() - 1)];
  if (rates.size() < runs_for_interval) return rates.back() < share * other.median();
  return other.rates.size() >= runs_for_interval &&
         rates[rates.size() - 1 - outside(rates)] < other.rates[outside(other.rates)];
}

Contest::Contest(std::vector<Entrant> entrants, Run run)
    : entrants_(std::move(entrants)), run_(std::move(run)) {}

const Entrant& Contest::leader() const {
  return *std::ranges::max_element(entrants_, {}, &Entrant::median);
}

void Contest::race(double seconds) {
  left_ = seconds;
  take(entrants_.front(), false);
  run_heats();
  std::mt19937 random;  // unlike std::shuffle, it is the same in every library
  for (unsigned round = 0; round < most_rounds; ++round) {
    std::vector<Entrant*> due = field();
    if (due.empty()) return;
    if (on_round) on_round(due.size());
    for (std::size_t i = 1; i < due.size(); ++i) std::swap(due[i], due[random() % (i + 1)]);
    if (!std::ranges::all_of(due, [&](Entrant* each) { return time(*each); })) return;
  }
}

void Contest::profile(double seconds) {
  if (leader().rates.size() < runs_for_verdict) return;
  left_ += seconds;
  // A profiled run gives a rate too, and so may change the order.
  for (unsigned count = 0; count < 2 || left_ > seconds / 6; ++count) {
    Entrant* const next = next_to_profile();
    if (next == nullptr) break;
    take(*next, true);
  }
  for (Entrant& each : entrants_) {
    if (each.profiles != 0 && each.profiled_rate < 0.8 * each.median() && left_ > 0)
      take(each, true);
  }
}

/// False if there is no time for it.
bool Contest::time(Entrant& entrant) {
  if (left_ <= entrant.seconds / 2) return false;
  take(entrant, false);
  return true;
}

void Contest::take(Entrant& entrant, bool profiled) {
  const auto [rate, seconds, profiled_rate] = run_(&entrant - entrants_.data(), profiled);
  if (rate) entrant.rates.insert(std::ranges::upper_bound(entrant.rates, *rate), *rate);
  left_ -= seconds;
  if (profiled) {
    ++entrant.profiles;
    entrant.profiled_rate = profiled_rate;
    return;
  }
  entrant.is_out = !rate;
  entrant.seconds = seconds;
  ++entrant.runs;
}

/// Tries the mode on more and more PEs, until that has made it much slower.
void Contest::scout(std::string_view mode) {
  const Entrant* best = nullptr;
  PeId useful = 0;  // the most PEs on which it was not far behind its best
  PeId tried = 0;
  for (Entrant& each : entrants_) {
    if (each.mode != mode) continue;
    if ((each.pes != tried && useful != tried) || !time(each)) return;
    tried = each.pes;
    if (best == nullptr || each.median() > best->median()) best = &each;
    if (!each.is_behind(*best)) useful = each.pes;
  }
}

/// The ways of undoing gain alike from PEs and mappings. So one of them finds the two best of
/// those, and the others start there.
void Contest::run_heats() {
  std::string_view first;
  for (const std::string_view mode : {"css", "pss", "rcc", "rc"}) {
    if (std::ranges::count(entrants_, mode, &Entrant::mode) != 0) first = mode;
  }
  if (first.empty() && entrants_.size() > 1) first = entrants_[1].mode;
  scout(first);
  if (first != "conservative") scout("conservative");
  std::vector<Entrant*> places = by_rate();
  std::erase_if(places, [&](const Entrant* each) { return each->mode != first; });
  places.resize(std::min<std::size_t>(2, places.size()));
  for (const Entrant* place : places) {
    for (Entrant& each : entrants_) {
      const auto put_out = [&](const Entrant& other) {
        return other.mode == each.mode && other.is_out;
      };
      if (each.runs == 0 && have_one_place(each, *place) &&
          std::ranges::none_of(entrants_, put_out))
        time(each);
    }
  }
}

/// Those that the next round times. One that was dropped returns if the leader's rate falls.
std::vector<Entrant*> Contest::field() {
  const std::vector<Entrant*> order = by_rate();
  const Entrant& best = *order.front();
  const auto rival = std::ranges::find_if(order, [&](const Entrant* each) {
    return each->mode != best.mode && each != entrants_.data();
  });
  std::vector<Entrant*> due;
  for (Entrant* each : order) {
    const bool is_quoted =
        each == &best || each == entrants_.data() || (rival != order.end() && each == *rival);
    const bool is_near =
        each->mode == best.mode && each->pes <= 2 * best.pes && 2 * each->pes >= best.pes;
    const bool is_due = each->runs == 0 ? is_near
                                        : (each != &best && !each->is_behind(best)) ||
                                              (is_quoted && each->runs < runs_for_interval);
    if (is_due && !each->is_out) due.push_back(each);
  }
  if (!due.empty() && due.front() != &best && !best.is_out) due.push_back(order.front());
  return due;
}

std::vector<Entrant*> Contest::by_rate() {
  std::vector<Entrant*> order;
  order.reserve(entrants_.size());
  for (Entrant& each : entrants_) order.push_back(&each);
  std::ranges::stable_sort(order, std::greater(), &Entrant::median);
  return order;
}

/// The leader, and then the best that it clearly beats. If seq leads, the best of the others.
Entrant* Contest::next_to_profile() {
  std::vector<Entrant*> order = by_rate();
  Entrant* const best = order.front();
  if (best->profiles == 0) return best;
  std::vector<std::string_view> modes{best->mode};
  for (Entrant* each : order) {
    if (each->median() == 0 || std::ranges::count(modes, each->mode) != 0) continue;
    modes.push_back(each->mode);
    const bool is_beaten = each->rates.size() >= runs_for_verdict && each->is_behind(*best);
    if (is_beaten || best == entrants_.data()) return each->profiles != 0 ? nullptr : each;
  }
  return nullptr;
}

}  // namespace tw
