#include "experiments/verify/difference.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>
#include <utility>

#include "base/text.hpp"
#include "twstudy/detail/lcg.hpp"

namespace tw {
namespace {

namespace lcg = detail::lcg;

constexpr int most_draws = 100'000;
constexpr std::size_t most_parts = 4;

template <class T>
T read(Bytes bytes, std::size_t at, std::size_t size = sizeof(T)) {
  T value{};
  std::memcpy(&value, bytes.data() + at, size);
  return value;
}

/// How many draws `found` is ahead, if both are states of one stream. All four generators agree on
/// that by chance once in 2^100.
std::optional<int> draws_ahead(const lcg::Four& found, const lcg::Four& expected) {
  for (std::size_t j = 0; j < found.size(); ++j) {
    if (found[j] == expected[j] || std::min(found[j], expected[j]) == 0) return std::nullopt;
  }
  lcg::Four ahead = expected;
  lcg::Four behind = expected;
  for (int draws = 1; draws <= most_draws; ++draws) {
    lcg::advance(ahead);
    lcg::retreat(behind);
    if (found == ahead || found == behind) return found == ahead ? draws : -draws;
  }
  return std::nullopt;
}

/// The layout is not known, so a value is shown in the form that suits its bits.
std::string word_text(Bytes found, Bytes expected, std::size_t& at, const std::string& whole) {
  const auto is_real = [](double value) {
    return value == 0 || (std::abs(value) > 1e-30 && std::abs(value) < 1e30);
  };
  std::size_t begin = at / 8 * 8;
  if (begin + 8 <= found.size()) {
    const auto is = read<double>(found, begin);
    const auto wanted = read<double>(expected, begin);
    if (is_real(is) && is_real(wanted)) {
      at = begin + 8;
      return fmt::format("bytes {} to {}{}, as a double, are {} and should be {}", begin, at - 1,
                         whole, is, wanted);
    }
  }
  begin = at / 4 * 4;
  const std::size_t size = std::min<std::size_t>(4, found.size() - begin);
  at = begin + size;
  return fmt::format("bytes {} to {}{} are {} ({}) and should be {} ({})", begin, at - 1, whole,
                     read<std::int32_t>(found, begin, size), hex_text(found.subspan(begin, size)),
                     read<std::int32_t>(expected, begin, size),
                     hex_text(expected.subspan(begin, size)));
}

/// Of what differs at `at`, which it moves past that. `whole` is such as " of rng".
std::string part_text(Bytes found, Bytes expected, std::size_t& at, const std::string& whole) {
  const std::size_t begin = at / 4 * 4;
  if (begin + sizeof(lcg::Four) <= found.size()) {
    const auto is = read<lcg::Four>(found, begin);
    const auto wanted = read<lcg::Four>(expected, begin);
    if (const auto draws = draws_ahead(is, wanted)) {
      at = begin + sizeof(lcg::Four);
      return fmt::format(
          "the random stream in bytes {} to {}{} is {} {}: it is ({}) and should be ({})", begin,
          at - 1, whole, counted(std::abs(*draws), "draw"), *draws > 0 ? "ahead" : "behind",
          fmt::join(is, ", "), fmt::join(wanted, ", "));
    }
  }
  return word_text(found, expected, at, whole);
}

std::string scalar_text(const Shape& shape, Bytes bytes) {
  if (shape.kind == Shape::Kind::real) {
    return shape.bytes == sizeof(float) ? fmt::format("{}", read<float>(bytes, 0))
                                        : fmt::format("{}", read<double>(bytes, 0));
  }
  const auto value = read<std::uint64_t>(bytes, 0, shape.bytes);
  if (shape.kind == Shape::Kind::unsigned_integer) return std::to_string(value);
  const std::size_t spare = 64 - 8 * shape.bytes;
  return std::to_string(static_cast<std::int64_t>(value << spare) >> spare);
}

std::string holding_text(FlatShape::Kind kind, std::size_t number) {
  if (kind == FlatShape::Kind::list) return counted(number, "item");
  if (kind == FlatShape::Kind::variant) return fmt::format("its type {}", number);
  return number == 0 ? "nothing" : "a value";
}

std::string choice_text(const Shape& shape, std::size_t chosen) {
  const bool is_variant = shape.parts[0].name.empty();
  return holding_text(is_variant ? FlatShape::Kind::variant : FlatShape::Kind::optional, chosen);
}

std::string member_path(const std::string& path, std::string_view name) {
  return fmt::format("{}{}{}", path, path.empty() || name.empty() ? "" : ".", name);
}

/// Lists the fields in which two objects differ. Their unused bytes have been cleared.
class Comparison {
 public:
  explicit Comparison(bool skips_unsure) : skips_unsure_(skips_unsure) {}

  void compare(const Shape& shape, const std::string& path, Bytes found, Bytes expected) {
    if (is_full() || std::ranges::equal(found, expected)) return;
    const auto descend = [&](const Shape& part, std::size_t at, const std::string& name) {
      compare(part, name, found.subspan(at, part.bytes), expected.subspan(at, part.bytes));
    };
    const std::string subject = path.empty() ? "the value" : path;
    switch (shape.kind) {
      case Shape::Kind::record:
        for (const Shape& member : shape.parts)
          descend(member, member.offset, member_path(path, member.name));
        return;
      case Shape::Kind::array:
        for (std::size_t i = 0, item = shape.parts[0].bytes; i * item < shape.bytes; ++i)
          descend(shape.parts[0], i * item, fmt::format("{}[{}]", path, i));
        return;
      case Shape::Kind::choice: {
        const std::size_t is = shape.chosen(found.data());
        const std::size_t wanted = shape.chosen(expected.data());
        if (std::max(is, wanted) >= shape.parts.size()) return compare_bytes(path, found, expected);
        if (is == wanted) return descend(shape.parts[is], 0, path);
        return add(fmt::format("{} holds {} and should hold {}", subject, choice_text(shape, is),
                               choice_text(shape, wanted)));
      }
      case Shape::Kind::unsure:
        if (skips_unsure_) return;
        met_unsure_ = true;
        [[fallthrough]];
      case Shape::Kind::closed:
        return compare_bytes(path, found, expected);
      default:
        return add(fmt::format("{} is {} and should be {}", subject, scalar_text(shape, found),
                               scalar_text(shape, expected)));
    }
  }

  /// Moves both past the value. False if they have lost step, so that nothing more can be told.
  bool compare_flat(const FlatShape& shape, const std::string& path, Bytes& found,
                    Bytes& expected) {
    using Kind = FlatShape::Kind;
    const auto take = [](Bytes& rest, std::size_t size) {
      return std::exchange(rest, rest.subspan(size)).first(size);
    };
    const auto descend = [&](const FlatShape& part, const std::string& name) {
      return compare_flat(part, name, found, expected);
    };
    if (shape.kind == Kind::plain) {
      compare(shape.plain, path, take(found, shape.plain.bytes), take(expected, shape.plain.bytes));
      return !is_full();
    }
    if (shape.kind == Kind::record) {
      return std::ranges::all_of(shape.parts, [&](const FlatShape& member) {
        return descend(member, member_path(path, member.name));
      });
    }
    const auto is = read<FlatShape::Number>(take(found, sizeof(FlatShape::Number)), 0);
    const auto wanted = read<FlatShape::Number>(take(expected, sizeof(FlatShape::Number)), 0);
    if (is != wanted) {
      add(fmt::format("{} holds {} and should hold {}", path.empty() ? "the value" : path,
                      holding_text(shape.kind, is), holding_text(shape.kind, wanted)));
      return false;
    }
    if (shape.kind == Kind::variant) return descend(shape.parts[is], path);
    for (std::size_t i = 0; i < is; ++i) {
      if (!descend(shape.parts[0],
                   shape.kind == Kind::list ? fmt::format("{}[{}]", path, i) : path))
        return false;
    }
    return true;
  }

  void compare_bytes(const std::string& path, Bytes found, Bytes expected) {
    for (std::size_t at = 0; at < found.size() && !is_full();) {
      if (found[at] == expected[at]) {
        ++at;
      } else {
        add(part_text(found, expected, at, path.empty() ? "" : " of " + path));
      }
    }
  }

  std::string text() const {
    return fmt::format(
        "{}{}", fmt::join(parts_, ", and "),
        met_unsure_ ? " (all bytes of a union count, unlike those of a std::variant)" : "");
  }

 private:
  bool is_full() const { return parts_.size() > most_parts; }
  void add(const std::string& part) {
    parts_.push_back(parts_.size() == most_parts ? "more after that" : part);
  }

  bool skips_unsure_;
  bool met_unsure_ = false;
  std::vector<std::string> parts_;
};

std::string value_difference(const Shape& shape, Bytes found, Bytes expected, bool skips_unsure) {
  if (found.empty() || std::memcmp(found.data(), expected.data(), found.size()) == 0) return {};
  const auto cleared = [&](Bytes object) {
    std::vector<std::byte> value(object.data(), object.data() + shape.bytes);
    clear_unused(shape, value.data());
    return value;
  };
  Comparison comparison(skips_unsure);
  comparison.compare(shape, "", cleared(found), cleared(expected));
  comparison.compare_bytes("the tail", found.subspan(shape.bytes), expected.subspan(shape.bytes));
  return comparison.text();
}

std::string send_text(const detail::EventHeader& event) {
  return fmt::format("to LP {} at time {}", event.target, event.key.time);
}

}  // namespace

std::string hex_text(Bytes bytes) {
  constexpr std::size_t most = 32;
  std::string text;
  for (const std::byte byte : bytes.first(std::min(most, bytes.size()))) {
    text += fmt::format("{}{:02x}", text.empty() ? "" : " ", std::to_integer<int>(byte));
  }
  return bytes.size() > most ? text + " ..." : text;
}

std::string difference(const Shape& shape, Bytes found, Bytes expected) {
  return value_difference(shape, found, expected, false);
}

std::string difference(const FlatShape& shape, Bytes found, Bytes expected) {
  if (shape.kind == FlatShape::Kind::plain) return difference(shape.plain, found, expected);
  if (found.size() == expected.size() &&
      std::memcmp(found.data(), expected.data(), found.size()) == 0)
    return {};
  Comparison comparison(false);
  comparison.compare_flat(shape, "", found, expected);
  return comparison.text();
}

std::string difference(const Sends& found, const Sends& expected, const Shape& message,
                       std::size_t message_size) {
  if (found.count != expected.count) {
    return fmt::format("it sends {} and not {}", counted(found.count, "event"), expected.count);
  }
  if (found.retracted != expected.retracted) return "it cancels other events";
  if (found.events.size() != expected.events.size())
    return "a send falls on the other side of the end time";
  for (std::size_t i = 0; i < found.events.size(); ++i) {
    if (found.events[i].key != expected.events[i].key ||
        found.events[i].target != expected.events[i].target) {
      return fmt::format("send {} goes {} and not {}", i + 1, send_text(found.events[i]),
                         send_text(expected.events[i]));
    }
    const auto sent = [&](const Sends& sends) {
      return Bytes(sends.messages).subspan(i * message_size, message_size);
    };
    const std::string text = value_difference(message, sent(found), sent(expected), true);
    if (!text.empty()) return fmt::format("in the message of send {}, {}", i + 1, text);
  }
  return {};
}

}  // namespace tw
