// A model with a choice of the faults that twstudy must report, and a commit handler.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <variant>
#include <vector>

#include "twstudy/model.hpp"

struct Planted {
  static constexpr std::string_view about = "has the fault that you choose";
  static constexpr double default_end = 300;
  static constexpr double late = 15000;  // after 120,000 events

  enum Fault {
    none,
    missed_draw,
    wrong_branch,
    float_sum,
    rare_field,
    static_counter,
    unused_static_counter,
    mutable_member,
    heap_counter,
    heap_maximum,  // the same when an event is repeated at once, so only a storm finds it
    early_throw,   // no fault: it throws only when it runs ahead
    commit_throws,
    prepared_heap,
    heap_from_init,
    filled_once,  // in a model so large that most events are not watched
    early_abort,
    early_bad_pointer,
    early_arithmetic,
    early_loop,
    full_stack,
    deep_stack,  // no fault
    init_crashes,
    reverse_crashes,
    commit_crashes,
    tiny_delay,
    tiny_delays_forever,
    late_field,   // long after a short check has ended
    early_field,  // only in an event that runs ahead
    late_throw,   // a wrong reverse leads to an error that seq never meets
    late_counter,
    late_trail,  // the next event writes over it, so that only commit sees it
    unsteady_init,
    exits,
    exits_at_once,
    prepare_exits,
    twice_named,
    dies_out,  // no fault
  };

  union Number {
    std::uint8_t small;
    double large;
  };
  struct Extras {
    std::optional<double> deadline;
    std::array<std::variant<std::uint8_t, double>, 1> chosen;
  };
  struct Numbers {
    Number last;
  };

  struct Large {
    std::array<double, 3> rest;
    Number number;
  };

  struct State {
    tw::Clcg4 rng;
    std::uint32_t heads;
    std::uint32_t tails;
    double sum;
    std::uint32_t rare;
    std::uint32_t tickets;
    Extras extras;
    Numbers numbers;
  };
  struct Message {
    bool ticket;
    double stamp;
    Extras extras{};
  };
  struct Trail {
    double sum;
    std::uint32_t rare;
    bool heads;
    bool had_deadline = false;
    double deadline = 0;
    Numbers numbers{};
  };

  int fault = none;
  bool print = false;
  std::uint64_t key = 0;
  tw::LpId lps = 8;
  double least = 0;
  std::string label;
  std::string starts;
  std::filesystem::path list;
  std::filesystem::path file;

  void parameters(tw::Parameters& p) {
    p.add("fault", fault, none, dies_out, "which");
    p.add("key", key, 0, UINT64_MAX, "is given back");
    p.add("lps", lps, 0, 8, "8, or 0 for none");
    p.add("least", least, 0, 0.5, "is added to most delays");
    p.add("starts", starts, "NAME.log gets the process's id whenever the model starts");
    p.add("label", label, "any text");
    p.add("print", print, "print each event as it commits");
    p.add("list", list, "a file of numbers that are added to the LPs' sums");
    p.add("file", file, "is only looked for; with print, commit adds to it");
  }

  void prepare() {
    if (fault == prepare_exits) std::exit(0);
    if (!label.empty()) std::printf("prepared [%s]\n", label.c_str());
    table_.resize(fault == filled_once ? 32 << 20 : 8);
    if (list.empty()) return;
    std::ifstream in(list);
    if (!in) throw std::runtime_error("no list");
    for (short number = 0; in >> number;) numbers_.push_back(number);
  }

  tw::LpId lp_count() const { return lps; }

  void init(State& s, tw::Context<Message>& lp) const {
    if (fault == init_crashes && lp.id() == 5) std::abort();
    if (fault == heap_from_init) rows_[lp.id()].resize(3);
    if (fault == unsteady_init) s.sum = static_cast<double>(reinterpret_cast<std::uintptr_t>(&s));
    if (!starts.empty() && lp.id() == 0)
      std::ofstream(starts + ".log", std::ios::app) << getpid() << '\n';
    if (!label.empty() && lp.id() == 0) std::puts("started");
    s.rng = lp.stream();
    for (const short number : numbers_) s.sum += number;
    lp.send(lp.id(), s.rng.exp(1), {});
    lp.send(lp.id(), 99.49, {true, 0});
  }

  void forward(State& s, const Message& message, Trail& trail, tw::Context<Message>& lp) const {
    trail = {s.sum,
             s.rare,
             s.rng.uniform() < 0.5,
             s.extras.deadline.has_value(),
             s.extras.deadline.value_or(0),
             s.numbers};
    if (fault == tiny_delays_forever && lp.now() > 7) {
      lp.send(lp.id(), 1e-20, message);
      return;
    }
    if (message.ticket) {
      if (fault == tiny_delay && message.stamp == 0) lp.send(lp.id(), 1e-20, {true, 2});
      if (message.stamp == 0) lp.send(7 - lp.id(), 0.5, {true, 1});
      s.tickets += static_cast<std::uint32_t>(message.stamp);
      return;
    }
    // Each LP has a ticket by then, unless it runs ahead of the LP that sends it.
    if (lp.now() > 100 && s.tickets == 0) run_too_early();
    if (fault == exits && lp.now() > 5) std::exit(0);
    if (fault == exits_at_once && lp.now() > 5) std::_Exit(0);
    if (fault == late_throw && s.rare > s.tails) throw std::runtime_error("too many");
    if (fault == full_stack || fault == deep_stack) descend(fault == deep_stack ? 80 : 1 << 30);
    copy_littered(s.extras, trail.heads ? std::optional(lp.now()) : std::nullopt);
    s.numbers = small_number();
    ++(trail.heads ? s.heads : s.tails);
    s.sum += message.stamp;
    if (fault == late_trail) s.rare = 0;
    if (s.heads == 97) s.rare = s.tails;
    Message next{false, lp.now() + hidden(lp)};
    copy_littered(next.extras, std::nullopt);
    const double pause = fault == dies_out && lp.now() > 50 ? 1e9 : least;
    lp.send(s.rng.below(lp_count()), s.rng.exp(1) + pause, next);
  }

  void reverse(State& s, const Message& message, const Trail& trail) const {
    if (fault == reverse_crashes) std::abort();
    s.rng.undo(message.ticket ? 1 : fault == missed_draw ? 2 : 3);
    if (message.ticket) {
      s.tickets -= static_cast<std::uint32_t>(message.stamp);
      return;
    }
    --(trail.heads != (fault == wrong_branch) ? s.heads : s.tails);
    s.sum = fault == float_sum ? s.sum - message.stamp : trail.sum;
    if (fault != rare_field) s.rare = trail.rare;
    if (message.stamp > late && (fault == late_field || fault == late_throw)) s.rare += 1000;
    if (fault == late_trail && message.stamp > late && message.stamp < late + 150) s.rare = 7;
    if (fault == early_field && message.stamp > 100 && s.tickets == 0) ++s.rare;
    copy_littered(s.extras, trail.had_deadline ? std::optional(trail.deadline) : std::nullopt);
    s.numbers = trail.numbers;
  }

  void commit(const Message&, const Trail& trail, tw::LpId lp, double time) const {
    if (fault == commit_throws) throw std::runtime_error("disk full");
    if (fault == commit_crashes) std::abort();
    if (print) std::printf("%u %a %a\n", lp, time, trail.sum);
    ++commits_by_lp_[lp];
    const std::uint64_t before = plain_total_;
    if (before % 64 == 0) std::this_thread::yield();  // so that another PE could come between
    plain_total_ = before + 1;
    if (++commits_ == 1 && print && !file.empty()) std::ofstream(file, std::ios::app) << lp;
  }

  tw::Results results(const tw::FinalStates<State>& all) const {
    static_assert(std::ranges::forward_range<decltype(all)>);
    if (!list.empty()) {
      int tickets = 0;
      for (const State& s : all) tickets -= static_cast<int>(s.tickets);
      return {{"list", numbers_}, {"tickets", tickets}, {"lps", all.size()}, {"half", 0.5F}};
    }
    if (!label.empty()) return {{"schema", key}};
    if (fault == twice_named) return {{"served", 1}, {"served", 2}};
    return {{"commits", commits_.load()},
            {"plain_total", plain_total_},
            {"key", key},
            {"commits_by_lp", std::vector(commits_by_lp_.begin(), commits_by_lp_.end())}};
  }

 private:
  /// Bytes that differ from call to call, as those on a stack do.
  static int litter() {
    return static_cast<int>(std::chrono::steady_clock::now().time_since_epoch().count() >> 4);
  }

  static void copy_littered(Extras& extras, std::optional<double> deadline) {
    extras = {deadline, {}};
    auto* bytes = reinterpret_cast<char*>(&extras);
    if (!deadline) std::memset(bytes, litter(), 8);
    std::memset(bytes + 9, litter(), 7);
    std::memset(bytes + 17, litter(), 7);
  }

  [[gnu::noinline]] static void set_small(Number& number) { number.small = 1; }

  [[gnu::noinline]] static Numbers partly_set() {
    Number number;
    set_small(number);
    return {number};
  }

  /// A compiler would build this local in the place of its result.
  [[gnu::noinline]] static Large partly_set_in_place() {
    Large large;
    large.number.small = 1;
    return large;
  }

  [[gnu::noinline]] static Numbers from_large() { return {partly_set_in_place().number}; }

  static Numbers small_number() {
    descend(0);
#if __has_attribute(uninitialized)
    return litter() % 2 == 0 ? partly_set() : from_large();
#else  // GCC 11 cannot make locals start as zeros, and such a run is refused
    return {{.large = 1}};
#endif
  }

  /// Litters 64 KiB of the stack for each level.
  [[gnu::noinline]] static void descend(int levels) {
    [[gnu::uninitialized]] volatile char locals[64 << 10];
    const auto value = static_cast<char>(litter());
    for (std::size_t at = 1; at <= sizeof locals; at += at < 256 ? 1 : 2048)
      locals[sizeof locals - at] = value;
    if (levels != 0) descend(levels - 1);
    locals[0] = value;
  }

  void run_too_early() const {
    if (fault == early_throw) throw std::runtime_error("early");
    if (fault == early_abort) std::abort();
    if (fault == early_bad_pointer) *static_cast<volatile char*>(const_cast<void*>(read_only_)) = 0;
    if (fault == early_arithmetic) std::raise(SIGFPE);  // not every CPU traps on a division
    for (const volatile bool loops = fault == early_loop; loops;) {
    }
  }

  double hidden(const tw::Context<Message>& lp) const {
    static volatile int calls = 0;
    static auto* const heap = new std::map<tw::LpId, double>{{0, 0}};
    switch (fault) {
      case static_counter:
      case unused_static_counter:
        calls = calls + 1;
        return fault == static_counter ? calls : 0;
      case late_counter:
        if (lp.now() > late) calls = calls + 1;
        return lp.now() > late ? calls : 0;
      case mutable_member:
        return 0 * ++own_calls_;
      case heap_counter:
        return ++(*heap)[0];
      case heap_maximum:
        if (lp.now() < 5) (*heap)[lp.id()] = 0;
        return (*heap)[lp.id()] = std::max((*heap)[lp.id()], lp.now());
      case prepared_heap:
        return 0 * ++table_[5];
      case heap_from_init:
        return 0 * ++rows_[lp.id()][1];
      case filled_once:
        return 0 * (lp.now() > 40 ? table_[9] = 1 : 0);
      default:
        return 0;
    }
  }

  mutable int own_calls_ = 0;
  mutable std::vector<std::uint8_t> table_;
  mutable std::array<std::vector<int>, 8> rows_;
  mutable std::array<std::uint64_t, 8> commits_by_lp_{};
  mutable std::uint64_t plain_total_ = 0;
  mutable std::atomic<std::uint64_t> commits_{0};
  std::vector<short> numbers_;
  const void* read_only_ = "text";
};

TWSTUDY_MODEL(Planted);
