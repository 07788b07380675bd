// As PHOLD, but each LP has a container of many items, and each event replaces one of them.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <unordered_map>
#include <variant>
#include <vector>

#include "twstudy/model.hpp"

struct Shelves {
  static constexpr std::string_view about = "one change to a large container in each event";
  static constexpr double default_end = 1000;

  using Vector = std::vector<std::uint64_t>;
  using Deque = std::deque<std::uint64_t>;
  using Map = std::map<std::uint64_t, std::uint64_t>;
  using Table = std::unordered_map<std::uint64_t, std::uint64_t>;
  enum class Container { vector, deque, map, unordered_map };

  struct State {
    tw::Clcg4 rng;
    std::uint64_t serial;  // of the next item
    std::variant<Vector, Deque, Map, Table> shelf;
  };
  struct Message {};
  struct Trail {};

  tw::LpId lps = 256;
  std::uint32_t items = 1000;
  Container container = Container::vector;

  void parameters(tw::Parameters& p) {
    p.add("lps", lps, 1, 1'000'000, "number of LPs");
    p.add("items", items, 1, 1'000'000, "items in each LP's container");
    p.add("container", container, {"vector", "deque", "map", "unordered_map"}, "its kind");
  }

  tw::LpId lp_count() const { return lps; }
  double least_delay() const { return 0.1; }

  void init(State& s, tw::Context<Message>& lp) const {
    s.rng = lp.stream();
    s.serial = items;
    if (container == Container::vector) s.shelf = Vector(items);
    if (container == Container::deque) s.shelf = Deque(items);
    if (container == Container::map) fill(s.shelf.emplace<Map>());
    if (container == Container::unordered_map) fill(s.shelf.emplace<Table>());
    lp.send(lp.id(), s.rng.exp(1), {});
  }

  void forward(State& s, const Message&, Trail&, tw::Context<Message>& lp) const {
    const std::uint64_t serial = s.serial++;
    std::visit([&](auto& shelf) { replace(shelf, serial); }, s.shelf);
    const tw::LpId to = s.rng.uniform() < 0.25 ? s.rng.below(lps) : lp.id();
    lp.send(to, 0.1 + s.rng.exp(1), {});
  }

 private:
  /// Scatters the serial numbers, and gives no two the same key.
  static std::uint64_t key_of(std::uint64_t serial) { return serial * 0x9e3779b97f4a7c15; }

  void fill(auto& shelf) const {
    for (std::uint64_t serial = 0; serial < items; ++serial) shelf.emplace(key_of(serial), serial);
  }

  void replace(Vector& shelf, std::uint64_t serial) const {
    shelf[(key_of(serial) >> 32) % items] = serial;
  }

  void replace(Deque& shelf, std::uint64_t serial) const {
    shelf.pop_front();
    shelf.push_back(serial);
  }

  void replace(auto& shelf, std::uint64_t serial) const {
    shelf.erase(key_of(serial - items));
    shelf.emplace(key_of(serial), serial);
  }
};

TWSTUDY_MODEL(Shelves);
