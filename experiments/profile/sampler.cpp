#include "experiments/profile/sampler.hpp"

#include <algorithm>

#include "twstudy/detail/split_mix.hpp"

namespace tw {
namespace {

constexpr std::size_t most_taken = 4096;  // different ones, in one step
constexpr std::size_t most_blamed = 1 << 16;

// A signal handler can reach only globals.
thread_local std::atomic<Sampler*> sampler_here{nullptr};

}  // namespace

Sampler::Sampler(Simulation& simulation, Activity& activity, const Kinds& kinds, Costs& costs)
    : simulation_(simulation), activity_(activity), kinds_(kinds), costs_(costs) {
  for (std::vector<Sample>& list : taken_) list.reserve(most_taken);
  blamed_.reserve(most_blamed);
  activity_.listener = this;
  sampler_here = this;
}

Sampler::~Sampler() {
  sampler_here = nullptr;
  activity_.listener = nullptr;
  gather();
  for (const Sample& sample : open_) close(sample);
  for (const Blamed& each : blamed_) {
    Costs::Rollbacks& rollbacks = costs_.rollbacks[{each.sender, each.lp}];
    rollbacks.count += stride_;
    rollbacks.events += stride_ * each.events;
  }
}

Sampler* Sampler::here() { return sampler_here; }

void Sampler::take(double amount, double time) {
  Sample sample{
      .phase = activity_.phase(), .in_window = in_window_, .amount = amount, .time = time};
  if (const auto call = activity_.call()) {
    sample.in_call = true;
    sample.lp = call->lp;
    if (const detail::EventHeader* event = activity_.event()) {
      sample.has_event = true;
      sample.key = event->key;
      sample.kind = kinds_.of(event);
    }
  }
  add(sample);
}

void Sampler::take_absence(double amount, double time) {
  add({.phase = Phase::waiting,
       .in_window = in_window_,
       .amount = amount,
       .time = time,
       .count = 0});
}

/// It allocates nothing. A long wait, or a long call, takes one place.
void Sampler::add(const Sample& sample) {
  std::vector<Sample>& list = taken_[filling_.load(std::memory_order_relaxed)];
  const auto continues = [&](const Sample& last) {
    return last.phase == sample.phase && last.in_window == sample.in_window &&
           last.lp == sample.lp && last.key == sample.key;
  };
  if (list.size() == most_taken || (!list.empty() && continues(list.back()))) {
    list.back().amount += sample.amount;
    list.back().count += sample.count;
    list.back().time = sample.time;
  } else {
    list.push_back(sample);
  }
  has_news_.store(true, std::memory_order_relaxed);
}

void Sampler::gather() {
  const unsigned filled = filling_.load(std::memory_order_relaxed);
  filling_.store(1 - filled, std::memory_order_relaxed);
  std::atomic_signal_fence(std::memory_order_seq_cst);
  open_.insert(open_.end(), taken_[filled].begin(), taken_[filled].end());
  taken_[filled].clear();
  std::atomic_signal_fence(std::memory_order_seq_cst);
}

void Sampler::stepped(PeId pe) {
  last_pe_ = pe;
  if (!has_news()) return;
  has_news_.store(false, std::memory_order_relaxed);
  gather();
  for (Sample& sample : open_) {
    if (sample.pe == no_pe) sample.pe = pe;
  }
  std::erase_if(open_, [&](const Sample& sample) {
    const bool is_final = !sample.may_be_wasted() || sample.key.time < simulation_.gvt(sample.pe);
    if (is_final) close(sample);
    return is_final;
  });
}

void Sampler::close(const Sample& sample) {
  if (const PeId pe = sample.pe != no_pe ? sample.pe : last_pe_; pe < tracks_.size())
    tracks_[pe].add(sample.time, sample.amount * 1e-9, sample.phase);
  if (!sample.in_window) return;
  costs_.samples += sample.count;
  costs_.phases.of(sample.phase) += sample.amount;
  if (sample.has_event) costs_.kinds[sample.kind].of(sample.phase) += sample.amount;
  if (!sample.in_call) return;
  costs_.lps[sample.lp].amount += sample.amount;
  costs_.lps[sample.lp].samples += sample.count;
}

void Sampler::undone(LpId lp, const detail::Key& from) {
  if (has_news()) gather();
  for (Sample& sample : open_) {
    if (sample.lp == lp && sample.may_be_wasted() && !(sample.key < from))
      sample.phase = Phase::wasted;
  }
}

/// To count each pair would take as long as a short rollback. So it keeps a list, and thins that
/// when it is full. The counts are exact until then.
void Sampler::blame(const detail::Key& cause, LpId lp, std::uint64_t events) {
  const auto is_kept = [&](std::uint64_t one_in) {
    return (detail::split_mix(++draws_) & (one_in - 1)) == 0;
  };
  if (!in_window_.load(std::memory_order_relaxed) || !is_kept(stride_)) return;
  blamed_.push_back({static_cast<LpId>(cause.origin), lp, events});
  if (blamed_.size() < most_blamed) return;
  std::erase_if(blamed_, [&](const Blamed&) { return !is_kept(2); });
  stride_ *= 2;
}

}  // namespace tw
