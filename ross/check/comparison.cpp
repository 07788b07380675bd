#include "ross/check/comparison.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cstring>

#include "base/text.hpp"

namespace tw::ross {
namespace {

using Words = std::vector<const std::uint64_t*>;

constexpr std::size_t most_told = 4;

/// The words that have other values with the one set of changes than with the other.
Words differing_words(const Changes& a, const Changes& b) {
  const auto key = [](const Change& change) { return std::pair(change.at, change.now); };
  Changes odd;
  std::ranges::set_symmetric_difference(a, b, std::back_inserter(odd), {}, key, key);
  Words words;
  for (const Change& change : odd) {
    if (words.empty() || words.back() != change.at) words.push_back(change.at);
  }
  return words;
}

std::string number_text(const Leaf& leaf) {
  const Type::Kind kind = leaf.type != nullptr ? leaf.type->kind : Type::Kind::raw;
  if (kind == Type::Kind::real) {
    if (leaf.bytes == 4)
      return fmt::format("{}", std::bit_cast<float>(static_cast<std::uint32_t>(leaf.value)));
    if (leaf.bytes == 8) return fmt::format("{}", std::bit_cast<double>(leaf.value));
    long double wide = 0;
    std::memcpy(&wide, leaf.at, sizeof wide);
    return fmt::format("{}", wide);
  }
  if (kind == Type::Kind::raw || leaf.bytes != leaf.type->bytes)
    return leaf.value < 1 << 20 ? std::to_string(leaf.value) : fmt::format("{:#x}", leaf.value);
  if (const auto named = leaf.type->enumerators.find(leaf.value);
      named != leaf.type->enumerators.end())
    return named->second;
  const std::size_t spare = 64 - 8 * leaf.bytes;
  return kind == Type::Kind::unsigned_integer
             ? std::to_string(leaf.value)
             : std::to_string(static_cast<std::int64_t>(leaf.value << spare) >> spare);
}

/// It follows "is", or "should be".
std::string value_text(const Leaf& leaf) {
  switch (leaf.kind) {
    case Leaf::Kind::number:
      return number_text(leaf);
    case Leaf::Kind::count:
      return "a container of " + counted(leaf.value, "item");
    case Leaf::Kind::size:
      return "a block of " + counted(leaf.value, "byte");
    case Leaf::Kind::address:
      return leaf.value == 0 ? "null or freed" : fmt::format("the address {:#x}", leaf.value);
    default:
      return fmt::format("a pointer to byte {} of block {} on the way from here",
                         leaf.value & ((1ULL << 40) - 1), leaf.value >> 40);
  }
}

std::string subject_of(const Path& path) {
  std::string text = path.text();
  if (text.ends_with("->")) text = '*' + text.substr(0, text.size() - 2);
  return text.empty() ? "it" : text;
}

/// Compares a walk of the memory as it is with one of the memory as it should be.
class Comparison {
 public:
  Comparison(Roots& roots, const tw_lp& lp, const Moment& found, const Moment& expected)
      : roots_(roots),
        lp_(lp),
        found_(found),
        expected_(expected),
        words_(differing_words(found.changes, expected.changes)) {}

  std::string text() {
    if (words_.empty() && found_.sends == expected_.sends) return {};
    if (std::string fault = in_sends(); !fault.empty()) return fault;
    // Mostly it is enough to look where memory has changed, and so not through all that LPs share.
    const bool is_plainly_same = is_same(false) && unseen_.empty();
    std::vector<std::string> faults;
    if (!is_plainly_same && !is_same(true)) faults = told();
    in_streams(faults);
    if (faults.empty()) return in_other_memory();
    return fmt::format("{}", fmt::join(faults, "; and "));
  }

 private:
  struct Token {
    Leaf::Kind kind;
    std::uint64_t value;

    friend bool operator==(const Token&, const Token&) = default;
  };

  bool differs_in(const void* begin, std::size_t bytes) const {
    const auto* const first = static_cast<const std::byte*>(begin);
    const auto word = std::ranges::lower_bound(
        words_, first - 7, {}, [](auto* at) { return reinterpret_cast<const std::byte*>(at); });
    return word != words_.end() && reinterpret_cast<const std::byte*>(*word) < first + bytes;
  }

  /// `part` is set to what a message calls the root in hand.
  void walk(Walk& walk, const Moment& moment, bool is_whole, std::string* part = nullptr) {
    const auto enter = [&](auto make_name) {
      if (part != nullptr) *part = make_name();
    };
    if (!is_whole)
      walk.follows = [&](const RankHeap::Block& block) {
        return block.bytes <= 256 || differs_in(block.begin - 8, block.bytes + 8);
      };
    enter([] { return "in the state, "; });
    roots_.add_state(walk, lp_);
    for (std::size_t i = 0; i < moment.sends.size(); ++i) {
      enter([&] { return fmt::format("in the message of send {}, ", i + 1); });
      walk.add({}, moment.sends[i].message.data(), rank_.message_bytes, roots_.message_of(lp_), 0);
    }
    enter([] { return "among the global variables, "; });
    for (const Variable& variable : roots_.types().variables()) {
      if (is_whole ||
          differs_in(std::bit_cast<const void*>(rank_.base + variable.address), variable.bytes))
        Roots::add_variable(walk, rank_, variable);
    }
    for (const tw_lp* const other : is_whole ? rank_.definition().lps : std::span<tw_lp* const>()) {
      if (other == &lp_ || !differs_in(other->cur_state, other->type->state_sz)) continue;
      enter([&] { return fmt::format("in the state of LP {}, ", other->gid); });
      roots_.add_state(walk, *other);
    }
  }

  bool is_same(bool is_whole) {
    const auto list = [&](const Moment& moment, std::vector<Token>& tokens) {
      tokens.clear();
      Walk each(rank_, [&](const Leaf& leaf) { tokens.push_back({leaf.kind, leaf.value}); });
      walk(each, moment, is_whole);
      return each;
    };
    list(found_, found_tokens_);
    const Viewing viewing(expected_.changes, found_.changes);
    const Walk as_expected = list(expected_, expected_tokens_);
    unseen_ = words_;
    std::erase_if(unseen_, [&](const std::uint64_t* word) {
      const auto block = rank_.heap().block_with(word);
      if (!block) return !lies_in(rank_.stack(), word);
      return block->use == Rank::Use::freed || block->begin == lp_.cur_state ||
             as_expected.has_met(block->begin) ||
             lies_in(std::as_bytes(std::span(lp_.rng, lp_.stream_count)), word);
    });
    return found_tokens_ == expected_tokens_;
  }

  /// Once a count or a pointer differs, the two walks have lost step.
  std::vector<std::string> told() {
    std::vector<std::size_t> places;
    for (std::size_t i = 0;
         i < std::min(found_tokens_.size(), expected_tokens_.size()) && places.size() < most_told;
         ++i) {
      if (found_tokens_[i] == expected_tokens_[i]) continue;
      places.push_back(i);
      if (found_tokens_[i].kind != Leaf::Kind::number ||
          expected_tokens_[i].kind != Leaf::Kind::number)
        break;
    }
    std::vector<std::string> faults(places.size());
    const auto tell = [&](const Moment& moment, auto add) {
      std::size_t count = 0;
      std::string part;
      Walk each(
          rank_,
          [&](const Leaf& leaf) {
            const auto place = std::ranges::find(places, count++);
            if (place != places.end()) faults[place - places.begin()] += add(part, leaf);
          },
          true);
      walk(each, moment, true, &part);
    };
    tell(found_, [](const std::string& part, const Leaf& leaf) {
      return part + subject_of(leaf.path) + " is " + value_text(leaf);
    });
    const Viewing viewing(expected_.changes, found_.changes);
    tell(expected_,
         [](const std::string&, const Leaf& leaf) { return " and should be " + value_text(leaf); });
    return faults;
  }

  std::string in_sends() const {
    if (found_.sends.size() != expected_.sends.size())
      return fmt::format("it sends {} and not {}", counted(found_.sends.size(), "event"),
                         expected_.sends.size());
    for (std::size_t i = 0; i < found_.sends.size(); ++i) {
      const Moment::Sent& is = found_.sends[i];
      const Moment::Sent& was = expected_.sends[i];
      if (is.to != was.to || is.time != was.time || is.priority != was.priority)
        return fmt::format("send {} goes to LP {} at time {}, and not to LP {} at time {}", i + 1,
                           is.to, is.time, was.to, was.time);
    }
    return {};
  }

  void in_streams(std::vector<std::string>& faults) const {
    for (std::size_t i = 0; i < lp_.stream_count; ++i) {
      const tw_rng_stream is = lp_.rng[i];
      if (!differs_in(&lp_.rng[i], sizeof is)) continue;
      const Viewing viewing(expected_.changes, found_.changes);
      const tw_rng_stream& wanted = lp_.rng[i];
      const auto ahead = static_cast<std::int64_t>(is.count - wanted.count);
      const bool keeps_value = wanted.tw_normal_flipflop != 0;
      if (!std::ranges::equal(is.Cg, wanted.Cg) || ahead != 0) {
        faults.push_back(ahead == 0 ? fmt::format("the random stream rng[{}] has another seed", i)
                                    : fmt::format("the random stream rng[{}] is {} {}", i,
                                                  counted(std::abs(ahead), "draw"),
                                                  ahead > 0 ? "ahead" : "behind"));
      } else if (is.tw_normal_flipflop != wanted.tw_normal_flipflop ||
                 (keeps_value && (is.tw_normal_u1 != wanted.tw_normal_u1 ||
                                  is.tw_normal_u2 != wanted.tw_normal_u2))) {
        faults.push_back(fmt::format(
            "the random stream rng[{}] keeps another second value for the normal distribution "
            "(tw_normal_flipflop), which tw_rand_reverse_unif does not restore; keep a copy of the "
            "stream in the message",
            i));
      }
    }
  }

  /// What else has changed on the heap, no handler can reach.
  std::string in_other_memory() const {
    for (const std::uint64_t* const word : unseen_) {
      const auto block = rank_.heap().block_with(word);
      if (!block) return "a local variable of main has changed";
      if (block->use == Rank::Use::runtime)
        return "a tw_lp has changed, or another LP's random stream";
    }
    return {};
  }

  Roots& roots_;
  const tw_lp& lp_;
  HostedRank& rank_ = World::rank_of(lp_);
  const Moment& found_;
  const Moment& expected_;
  Words words_;
  Words unseen_;  // those of them to which the last walk did not come
  std::vector<Token> found_tokens_;
  std::vector<Token> expected_tokens_;
};

}  // namespace

std::string difference(Roots& roots, const tw_lp& lp, const Moment& found, const Moment& expected) {
  return Comparison(roots, lp, found, expected).text();
}

std::string place_of(Roots& roots, const tw_lp& lp, const Change& change) {
  HostedRank& rank = World::rank_of(lp);
  const auto* const byte =
      reinterpret_cast<const std::byte*>(change.at) + std::countr_zero(change.old ^ change.now) / 8;
  if (const Variable* const variable =
          roots.types().variable_at(reinterpret_cast<std::uintptr_t>(byte) - rank.base))
    return "the global variable " + variable->name;
  if (lies_in(rank.stack(), byte)) return "a local variable of main";
  std::string found;
  Walk walk(
      rank,
      [&](const Leaf& leaf) {
        if (found.empty() && leaf.kind != Leaf::Kind::count && lies_in({leaf.at, leaf.bytes}, byte))
          found = subject_of(leaf.path);
      },
      true);
  roots.add_state(walk, lp);
  if (lies_in({static_cast<const std::byte*>(lp.cur_state), lp.type->state_sz}, byte))
    return found.empty() ? "the state" : found + ", in the state";
  for (const Variable& variable : roots.types().variables()) {
    if (found.empty()) Roots::add_variable(walk, rank, variable);
  }
  return found.empty() ? "memory on the heap" : found + ", on the heap";
}

}  // namespace tw::ross
