// Traders send limit orders to exchanges, which match them and report each trade to a ticker.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <filesystem>
#include <fstream>
#include <map>
#include <stdexcept>
#include <string>
#include <unordered_map>
#include <variant>
#include <vector>

#include "twstudy/model.hpp"

template <class... Lambdas>
struct Cases : Lambdas... {
  using Lambdas::operator()...;
};
template <class... Lambdas>
Cases(Lambdas...) -> Cases<Lambdas...>;

struct Market {
  static constexpr std::string_view about = "traders, exchanges with order books, and a ticker";
  static constexpr double default_end = 600;

  enum Side : std::uint8_t { buy, sell };

  struct Wake {};
  struct Order {
    tw::LpId trader;
    std::uint32_t number;  // among the trader's
    Side side;
    int limit;
    int shares;
  };
  struct Expiry {
    Order order;
  };
  /// With no shares, the rest of the order has been withdrawn.
  struct Report {
    std::uint32_t number;
    std::uint32_t symbol;
    int price;
    int shares;
  };
  using Message = std::variant<Wake, Order, Expiry, Report>;
  struct Trail {};

  struct Trader {
    std::uint32_t orders;
    std::unordered_map<std::uint32_t, Order> open;
    std::vector<std::int64_t> holdings;  // by symbol
    std::uint64_t traded[2];             // shares, by side
  };

  struct Waiting {
    Order order;
    tw::EventId expiry;
  };
  struct Exchange {
    std::uint32_t symbol;
    std::multimap<int, Waiting> book[2];  // by side, and then by rank()
    std::uint64_t expired;
  };

  struct Ticker {
    std::map<std::string, std::uint64_t> volumes;
    std::deque<Report> latest;
  };

  struct State {
    tw::Clcg4 rng;
    std::variant<Trader, Exchange, Ticker> role;
  };

  struct Symbol {
    std::string name;
    int price;  // around which traders bid
  };

  std::filesystem::path symbols_file = "symbols.txt";
  tw::LpId traders = 32;
  double lifetime = 4;
  std::vector<Symbol> symbols;

  void parameters(tw::Parameters& p) {
    p.add("symbols", symbols_file, "a name and a price on each line");
    p.add("traders", traders, 1, 100'000, "traders for each symbol");
    p.add("lifetime", lifetime, 0.001, 1e6, "mean time for which an order waits");
  }

  void prepare() {
    std::ifstream in(symbols_file);
    for (Symbol symbol; in >> symbol.name >> symbol.price;) symbols.push_back(symbol);
    if (symbols.empty() || !in.eof())
      throw std::invalid_argument("each line of the symbols must have a name and a whole price");
  }

  // Each exchange is followed by its share of the traders, so that every PE has both. The ticker
  // comes last.
  tw::LpId exchange_of(std::uint32_t symbol) const { return symbol * (traders + 1); }
  tw::LpId ticker() const { return exchange_of(symbols.size()); }
  tw::LpId lp_count() const { return ticker() + 1; }
  double least_delay() const { return latency; }

  void init(State& s, tw::Context<Message>& lp) const {
    s.rng = lp.stream();
    if (lp.id() == ticker()) {
      s.role = Ticker{};
    } else if (lp.id() % (traders + 1) == 0) {
      s.role.emplace<Exchange>().symbol = lp.id() / (traders + 1);
    } else {
      std::get<Trader>(s.role).holdings.resize(symbols.size());
      lp.send(lp.id(), s.rng.exp(1), Wake{});
    }
  }

  void forward(State& s, const Message& message, Trail&, tw::Context<Message>& lp) const {
    std::visit(
        Cases{
            [&](Trader& trader, const Wake&) { place_order(trader, s.rng, lp); },
            [](Trader& trader, const Report& report) { settle(trader, report); },
            [&](Exchange& exchange, const Order& order) { match(exchange, order, s.rng, lp); },
            [&](Exchange& exchange, const Expiry& expiry) { withdraw(exchange, expiry.order, lp); },
            [&](Ticker& ticker, const Report& trade) {
              ticker.volumes[symbols[trade.symbol].name] += trade.shares;
              ticker.latest.push_back(trade);
              if (ticker.latest.size() > 50) ticker.latest.pop_front();
            },
            [](auto&, const auto&) {}},
        s.role, message);
  }

  tw::Results results(const tw::FinalStates<State>& states) const {
    std::uint64_t bought = 0, sold = 0, expired = 0, waiting = 0;
    for (const State& s : states) {
      if (const auto* trader = std::get_if<Trader>(&s.role)) {
        bought += trader->traded[buy];
        sold += trader->traded[sell];
      } else if (const auto* exchange = std::get_if<Exchange>(&s.role)) {
        expired += exchange->expired;
        waiting += exchange->book[buy].size() + exchange->book[sell].size();
      }
    }
    return {{"bought", bought},
            {"sold", sold},
            {"expired", expired},
            {"orders_per_book", waiting / symbols.size()}};
  }

 private:
  static constexpr double latency = 0.05;

  /// The best order of a side has the least.
  static int rank(const Order& order) { return order.side == buy ? -order.limit : order.limit; }

  void place_order(Trader& trader, tw::Clcg4& rng, tw::Context<Message>& lp) const {
    const std::uint32_t symbol = rng.below(symbols.size());
    const Side side = rng.below(2) == 0 ? buy : sell;
    const int margin = static_cast<int>(rng.below(200)) - 20;  // most ask for too much to match
    const int shares = 1 + static_cast<int>(rng.below(100));
    const int limit = symbols[symbol].price + (side == buy ? -margin : margin);
    const Order order{lp.id(), ++trader.orders, side, limit, shares};
    trader.open.emplace(order.number, order);
    lp.send(exchange_of(symbol), latency, order);
    lp.send(lp.id(), rng.exp(1), Wake{});
  }

  static void settle(Trader& trader, const Report& report) {
    Order& order = trader.open.at(report.number);
    trader.holdings[report.symbol] += order.side == buy ? report.shares : -report.shares;
    trader.traded[order.side] += report.shares;
    order.shares -= report.shares;
    if (report.shares == 0 || order.shares == 0) trader.open.erase(report.number);
  }

  void match(Exchange& exchange, Order order, tw::Clcg4& rng, tw::Context<Message>& lp) const {
    auto& others = exchange.book[order.side == buy ? sell : buy];
    while (order.shares != 0 && !others.empty() && others.begin()->first <= -rank(order)) {
      Waiting& best = others.begin()->second;
      const int shares = std::min(order.shares, best.order.shares);
      const auto report = [&](tw::LpId to, std::uint32_t number) {
        lp.send(to, latency, Report{number, exchange.symbol, best.order.limit, shares});
      };
      report(order.trader, order.number);
      report(best.order.trader, best.order.number);
      report(ticker(), 0);
      order.shares -= shares;
      best.order.shares -= shares;
      if (best.order.shares != 0) continue;
      lp.cancel(best.expiry);
      others.erase(others.begin());
    }
    if (order.shares == 0) return;
    const tw::EventId expiry = lp.send(lp.id(), rng.exp(lifetime), Expiry{order});
    exchange.book[order.side].emplace(rank(order), Waiting{order, expiry});
  }

  void withdraw(Exchange& exchange, const Order& order, tw::Context<Message>& lp) const {
    auto& side = exchange.book[order.side];
    side.erase(std::find_if(side.lower_bound(rank(order)), side.end(), [&](const auto& entry) {
      return entry.second.order.trader == order.trader && entry.second.order.number == order.number;
    }));
    ++exchange.expired;
    lp.send(order.trader, latency, Report{order.number, exchange.symbol, 0, 0});
  }
};

TWSTUDY_MODEL(Market);
