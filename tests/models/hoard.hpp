// As the model storm, but an LP keeps what it gets in containers of every kind, and sets and
// cancels timers. Its hash takes in the order of its containers, so any slip in restoring one
// shows.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <list>
#include <map>
#include <optional>
#include <queue>
#include <set>
#include <string>
#include <unordered_map>
#include <variant>
#include <vector>

#include "tests/models/dice.hpp"
#include "twstudy/model.hpp"

namespace tw::test {

/// It has a constructor and a private member, so only rcc can list its members.
class Shelf {
 public:
  Shelf() : rows_(2) {}

  void put(std::uint32_t token) {
    std::vector<std::uint32_t>& row = rows_[token % rows_.size()];
    row.push_back(token);
    if (row.size() > 5) row.erase(row.begin() + token % 4);
    if (token % 31 == 0) rows_.insert(rows_.begin(), row);
    if (rows_.size() > 4) rows_.pop_back();
  }

  std::uint32_t first() const { return rows_.front().empty() ? 0 : rows_.front().front(); }

 private:
  std::vector<std::vector<std::uint32_t>> rows_;
};

struct Hoard {
  static constexpr std::string_view about = "a model with containers and timers";
  static constexpr double default_end = 30;

  enum Fault { none, foreign_cancel, leak, wrong_reverse, huge_vector, growth };

  struct Note {
    std::string text = "a text that is too long to fit in the string itself";
    std::optional<std::set<std::uint16_t>> marks;
  };

  struct State {
    std::uint64_t hash = 1;
    std::uint64_t alarms = 0;
    std::array<EventId, 4> timers{};
    std::deque<std::uint32_t> recent;
    Shelf shelf;
    std::map<std::uint32_t, Note> notes;
    std::unordered_map<std::string, std::uint32_t> counts;
    std::list<std::uint32_t> order;
    std::priority_queue<std::uint32_t> greatest;
    std::variant<std::uint32_t, std::vector<bool>, std::string> mood;
  };

  struct Message {
    std::uint32_t token;
    bool is_alarm;
  };

  struct Trail {
    EventId timer;
    std::uint32_t oldest;
  };

  LpId lps = 9;
  std::uint32_t most = 20;
  double least = 0;
  bool rummages = true;
  bool cancels = true;
  int fault = none;
  Dice dice;

  void parameters(Parameters& p) {
    p.add("lps", lps, 1, 1000, "number of LPs");
    p.add("most", most, 1, 100'000, "items in a container");
    p.add("least", least, 0, 10, "is added to the delay of a token");
    p.add("rummages", rummages, "use all the containers, which reverse cannot undo");
    p.add("cancels", cancels, "cancel a timer when it is set again");
    p.add("fault", fault, none, growth, "what goes wrong");
    dice.parameters(p);
  }

  LpId lp_count() const { return lps; }
  double least_delay() const { return least; }

  void init(State& s, Context<Message>& lp) const {
    s.recent.assign(most, lp.id());
    for (std::uint32_t i = 0; i < 3; ++i)
      lp.send((lp.id() + i) % lps, dice.delay(Dice::mixed(3 * lp.id() + i)), {lp.id() + i, false});
    s.timers[0] = lp.send(lp.id(), 1, {0, true});
    if (cancels && lp.id() % 2 == 0) lp.cancel(s.timers[0]);
  }

  void forward(State& s, const Message& message, Trail& trail, Context<Message>& lp) const {
    Dice::absorb(s.hash, message.token);
    if (message.is_alarm) {
      ++s.alarms;
      return;
    }
    const std::uint64_t roll = Dice::mixed(s.hash);
    const auto token = static_cast<std::uint32_t>(roll >> 8);
    EventId& timer = s.timers[message.token % 4];
    trail = {timer, s.recent.front()};
    if (cancels) lp.cancel(timer);
    timer = lp.send(lp.id(), 2 * dice.delay(Dice::mixed(roll)), {token, true});
    if (cancels && token % 7 == 0) lp.cancel(timer);
    s.recent.pop_front();
    s.recent.push_back(message.token);
    if (rummages) rummage(s, token);
    dice.maybe_trap(roll, lp);
    const EventId sent = lp.send(token / 256 % lps, dice.delay(roll) + least, {token, false});
    if (fault != none && lp.now() > 5) misbehave(s, sent, lp);
  }

  void reverse(State& s, const Message& message, const Trail& trail) const {
    if (message.is_alarm) {
      --s.alarms;
    } else {
      s.recent.pop_back();
      s.recent.push_front(fault == wrong_reverse ? trail.oldest + 1 : trail.oldest);
      s.timers[message.token % 4] = trail.timer;
    }
    Dice::release(s.hash, message.token);
  }

  Results results(const FinalStates<State>& states) const {
    std::uint64_t alarms = 0;
    for (const State& s : states) alarms += s.alarms;
    return {{"alarms", alarms}};
  }

 private:
  void rummage(State& s, std::uint32_t token) const {
    static const std::vector<std::string> stems{"a", "a stem that is too long to fit in a string"};
    const auto take_in = [&](std::uint64_t word) { Dice::absorb(s.hash, word); };
    const std::uint32_t key = token / 8 % most;
    s.shelf.put(token);
    if (const auto found = s.notes.find(key); found == s.notes.end()) {
      s.notes[key].marks.emplace().insert(token % 9);
    } else if (token % 2 == 0) {
      take_in(found->second.text.size());
      s.notes.erase(found);
    } else {
      found->second.text += 'x';
    }
    const std::string name = stems[key % 2] + std::to_string(key);
    if (++s.counts[name] > 2) s.counts.erase(name);
    if (!s.counts.empty()) take_in(s.counts.begin()->second);

    const auto seen =
        std::find_if(s.order.begin(), s.order.end(), [&](auto each) { return each == key; });
    seen == s.order.end() ? s.order.push_front(key) : s.order.splice(s.order.end(), s.order, seen);
    s.greatest.push(token);
    if (s.greatest.size() > most) s.greatest.pop();
    if (token % 16 == 0) std::sort(s.recent.begin(), s.recent.end(), std::greater<>());
    std::visit([&](auto& mood) { stir(mood, token); }, s.mood);
    if (token % 13 == 0) s.mood = token;
    if (token % 13 == 1) s.mood = std::vector<bool>(token % 100);
    if (token % 13 == 2) s.mood = name;
    take_in(s.shelf.first() + s.order.front() + s.greatest.top() + s.recent.front());
  }

  static void stir(std::uint32_t& mood, std::uint32_t token) { mood += token; }
  static void stir(std::vector<bool>& mood, std::uint32_t token) { mood.push_back(token % 3 == 0); }
  static void stir(std::string& mood, std::uint32_t token) { mood.insert(0, token % 9, 'y'); }

  void misbehave(State& s, EventId sent, Context<Message>& lp) const {
    if (fault == foreign_cancel) lp.cancel(sent);
    if (fault == huge_vector) s.mood = std::vector<bool>(std::size_t{1} << 60);
    if (fault == growth) s.order.resize(s.order.size() + 100);
    if (fault == leak) s.hash += lose_memory();
  }

  /// It lies to rcc.
  [[gnu::pure, gnu::noinline]] static std::uint64_t lose_memory() {
    return reinterpret_cast<std::uintptr_t>(new int) % 2;
  }
};

}  // namespace tw::test

TWSTUDY_MODEL(tw::test::Hoard);
