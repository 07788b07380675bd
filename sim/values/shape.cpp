#include "sim/values/shape.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "sim/values/shape_of.hpp"
#include "twstudy/detail/split_mix.hpp"

namespace tw {

Shape shapes::record(std::size_t bytes, std::vector<Shape> members) {
  Shape shape{Shape::Kind::record, bytes, std::move(members)};
  std::size_t full = 0;
  Shape* before = nullptr;
  for (Shape& member : shape.parts) {
    if (member.bytes == 0) continue;
    // With [[no_unique_address]], a member may lie in the padding of the one before.
    if (before != nullptr && member.offset < before->offset + before->bytes) {
      *before = {.kind = Shape::Kind::closed,
                 .bytes = member.offset - before->offset,
                 .name = before->name,
                 .offset = before->offset};
    }
    before = &member;
  }
  for (const Shape& member : shape.parts) full += member.has_unused_bytes ? 0 : member.bytes;
  shape.has_unused_bytes = full != bytes;
  return shape;
}

Shape shapes::array(std::size_t bytes, Shape item) {
  if (item.bytes == 0) return {};
  Shape shape{
      .kind = Shape::Kind::array, .bytes = bytes, .has_unused_bytes = item.has_unused_bytes};
  shape.parts.push_back(std::move(item));
  return shape;
}

Shape shapes::choice(std::size_t bytes, std::vector<Shape> parts,
                     std::size_t (*chosen)(const std::byte*), std::size_t tag_offset) {
  return {Shape::Kind::choice, bytes, std::move(parts), {}, chosen, tag_offset, true};
}

Shape shapes::closed(std::vector<std::byte> mask, bool is_sure) {
  Shape shape{is_sure ? Shape::Kind::closed : Shape::Kind::unsure, mask.size()};
  shape.has_unused_bytes = std::ranges::count(mask, std::byte{0xff}) != std::ssize(mask);
  if (shape.has_unused_bytes) shape.mask = std::move(mask);
  return shape;
}

void clear_unused(const Shape& shape, std::byte* object) {
  if (!shape.has_unused_bytes) return;
  std::size_t done = 0;
  const auto clear_until = [&](std::size_t end) {
    if (done < end) std::memset(object + done, 0, end - done);
  };
  const auto keep = [&](const Shape& part, std::size_t offset) {
    if (part.bytes == 0) return;
    clear_until(offset);
    clear_unused(part, object + offset);
    done = offset + part.bytes;
  };
  switch (shape.kind) {
    case Shape::Kind::record:
      for (const Shape& member : shape.parts) keep(member, member.offset);
      return clear_until(shape.bytes);
    case Shape::Kind::array:
      while (done < shape.bytes) keep(shape.parts[0], done);
      return;
    case Shape::Kind::choice: {
      const std::size_t chosen = shape.chosen(object);
      if (chosen >= shape.parts.size()) return;  // a stray write has hit it
      keep(shape.parts[chosen], 0);
      clear_until(shape.bytes);
      object[shape.tag_offset] = static_cast<std::byte>(chosen);
      return;
    }
    default:
      for (std::size_t at = 0; at < shape.mask.size(); ++at) object[at] &= shape.mask[at];
  }
}

std::uint64_t hash_numbers(const Shape& shape, const void* object, std::uint64_t hash) {
  const auto* const bytes = static_cast<const std::byte*>(object);
  std::uint64_t number = 0;
  switch (shape.kind) {
    case Shape::Kind::record:
      for (const Shape& member : shape.parts)
        hash = hash_numbers(member, bytes + member.offset, hash);
      break;
    case Shape::Kind::array:
      for (std::size_t at = 0; at < shape.bytes; at += shape.parts[0].bytes)
        hash = hash_numbers(shape.parts[0], bytes + at, hash);
      break;
    case Shape::Kind::choice:
      number = shape.chosen(bytes);
      if (number < shape.parts.size()) hash = hash_numbers(shape.parts[number], bytes, hash);
      break;
    case Shape::Kind::closed:
    case Shape::Kind::unsure:
      break;
    default:
      std::memcpy(&number, bytes, std::min(shape.bytes, sizeof number));
  }
  return detail::split_mix(hash ^ number);
}

std::uint64_t hash_value(const Shape& shape, Bytes object, std::uint64_t hash) {
  std::vector<std::byte> cleared;
  if (shape.has_unused_bytes) {
    cleared.assign(object.begin(), object.end());
    clear_unused(shape, cleared.data());
    object = cleared;
  }
  for (std::size_t at = 0; at < object.size(); at += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, object.data() + at, std::min<std::size_t>(8, object.size() - at));
    hash = detail::split_mix(hash ^ word);
  }
  return hash;
}

}  // namespace tw
