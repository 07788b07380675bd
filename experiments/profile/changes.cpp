#include "experiments/profile/changes.hpp"

#include <algorithm>
#include <cstring>
#include <iterator>
#include <string_view>
#include <utility>
#include <vector>

namespace tw {
namespace {

using Items = std::vector<std::string_view>;  // which compare quickly

std::string_view as_text(Bytes bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

Bytes take_bytes(Bytes& rest, std::size_t size) {
  return std::exchange(rest, rest.subspan(size)).first(size);
}

FlatShape::Number take_number(Bytes& rest) {
  FlatShape::Number number = 0;
  std::memcpy(&number, take_bytes(rest, sizeof number).data(), sizeof number);
  return number;
}

std::size_t changed_words(Bytes before, Bytes after) {
  std::size_t changed = 0;
  while (!before.empty()) {
    const std::size_t size = std::min<std::size_t>(4, before.size());
    if (as_text(take_bytes(before, size)) != as_text(take_bytes(after, size))) changed += size;
  }
  return changed;
}

Items items_of(const FlatShape& list, Bytes value) {
  Items items(take_number(value));
  for (std::string_view& item : items) item = as_text(take_value(list.parts[0], value));
  return items;
}

/// Items may have changed where they are, or have come and gone. The smaller account holds.
std::size_t changed_items(const FlatShape& list, Items before, Items after) {
  std::size_t in_place = before.size() == after.size() ? 0 : SIZE_MAX;
  for (std::size_t i = 0; i < before.size() && before.size() == after.size(); ++i) {
    in_place += changed_bytes(list.parts[0], std::as_bytes(std::span(before[i])),
                              std::as_bytes(std::span(after[i])));
  }
  if (in_place <= (before.empty() ? 0 : before[0].size())) return in_place;
  std::ranges::sort(before);
  std::ranges::sort(after);
  Items different;
  std::ranges::set_symmetric_difference(before, after, std::back_inserter(different));
  std::size_t came_or_went = 0;
  for (const std::string_view item : different) came_or_went += item.size();
  return came_or_went != 0 ? std::min(in_place, came_or_went) : in_place;
}

}  // namespace

std::size_t changed_bytes(const Shape& shape, Bytes before, Bytes after) {
  if (as_text(before) == as_text(after)) return 0;
  const auto in_part = [&](const Shape& part, std::size_t at) {
    return changed_bytes(part, before.subspan(at, part.bytes), after.subspan(at, part.bytes));
  };
  if (before.size() > shape.bytes)
    return in_part(shape, 0) +
           changed_words(before.subspan(shape.bytes), after.subspan(shape.bytes));
  std::size_t changed = 0;
  switch (shape.kind) {
    case Shape::Kind::record:
      for (const Shape& member : shape.parts) changed += in_part(member, member.offset);
      return changed;
    case Shape::Kind::array:
      for (std::size_t at = 0; at < shape.bytes; at += shape.parts[0].bytes)
        changed += in_part(shape.parts[0], at);
      return changed;
    case Shape::Kind::choice:
    case Shape::Kind::closed:
    case Shape::Kind::unsure:
      return changed_words(before, after);
    default:
      return shape.bytes;
  }
}

std::size_t changed_bytes(const FlatShape& shape, Bytes before, Bytes after) {
  if (as_text(before) == as_text(after)) return 0;
  if (shape.kind == FlatShape::Kind::plain) return changed_bytes(shape.plain, before, after);
  if (shape.kind == FlatShape::Kind::record) {
    std::size_t changed = 0;
    for (const FlatShape& part : shape.parts)
      changed += changed_bytes(part, take_value(part, before), take_value(part, after));
    return changed;
  }
  if (shape.kind != FlatShape::Kind::variant)
    return changed_items(shape, items_of(shape, before), items_of(shape, after));
  const FlatShape::Number held = take_number(before);
  return held == take_number(after) ? changed_bytes(shape.parts[held], before, after)
                                    : std::max(before.size(), after.size());
}

Bytes take_value(const FlatShape& shape, Bytes& rest) {
  const Bytes all = rest;
  if (shape.kind == FlatShape::Kind::plain) return take_bytes(rest, shape.plain.bytes);
  if (shape.kind == FlatShape::Kind::record) {
    for (const FlatShape& part : shape.parts) take_value(part, rest);
  } else if (const FlatShape::Number number = take_number(rest);
             shape.kind == FlatShape::Kind::variant) {
    take_value(shape.parts[number], rest);
  } else {
    for (FlatShape::Number i = 0; i < number; ++i) take_value(shape.parts[0], rest);
  }
  return all.first(all.size() - rest.size());
}

}  // namespace tw
