#include "ross/values/walk.hpp"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cstring>

#include "sim/rcc_runtime/word_log.hpp"
#include "twstudy/detail/split_mix.hpp"

namespace tw::ross {
namespace {

using enum Leaf::Kind;

std::uint64_t within(std::uint64_t place, std::size_t offset) {
  return place + 0x9e3779b97f4a7c15 * offset;
}

/// A derived class may have members in the padding after that.
std::size_t end_of_data(const Type& record) {
  std::size_t end = 0;
  for (const Type::Field& field : record.fields) {
    const bool is_base = field.name.empty() && field.type->kind == Type::Kind::record;
    end = std::max(end, field.offset + (field.bits != 0 ? 0
                                        : is_base       ? end_of_data(*field.type)
                                                        : field.type->bytes));
  }
  return end;
}

constexpr std::size_t blank_bytes = 256;

/// Whether so many zeros start at a multiple of that number.
bool is_blank(const std::byte* at, std::size_t room) {
  static constexpr std::array<std::byte, blank_bytes> zeros{};
  return reinterpret_cast<std::uintptr_t>(at) % blank_bytes == 0 && room >= blank_bytes &&
         std::memcmp(at, zeros.data(), blank_bytes) == 0;
}

}  // namespace

std::string Path::text() const {
  std::string before = outer != nullptr ? outer->text() : "";
  const bool is_pointer = before.ends_with("->");
  if (index == SIZE_MAX) {
    const bool needs_dot = !before.empty() && !name.empty() && !is_pointer;
    return before + (needs_dot ? "." : "") + std::string(name);
  }
  if (is_pointer) before.erase(before.size() - 2);
  if (!is_offset) return fmt::format("{}[{}]", before, index);
  return fmt::format("the word at byte {} of {}{}", index, is_pointer ? "*" : "",
                     before.empty() ? "it" : before);
}

void Walk::add(std::string_view name, const void* begin, std::size_t bytes, const Type* type,
               std::uint64_t place) {
  object({static_cast<const std::byte*>(begin), bytes, type, std::string(name)}, place, false);
  for (; !waiting_.empty(); waiting_.pop_front()) {
    if (!met_[waiting_.front().begin].is_container) object(waiting_.front(), 0, true);
  }
}

/// A block is an array of its type, or else has bytes of no known type after that.
void Walk::object(const Object& each, std::uint64_t place, bool is_block) {
  const Path path{nullptr, each.name};
  if (is_block) sink_({size, each.bytes, place, each.begin - 8, 8, nullptr, path});
  const Type* type = each.type != nullptr && each.type->bytes <= each.bytes ? each.type : nullptr;
  if (type != nullptr && type->classes != nullptr) {
    const auto own = type->classes->find(load_word(each.begin, 8) - rank_.base);
    if (own != type->classes->end() && own->second != nullptr && own->second->bytes == each.bytes)
      type = own->second;
  }
  const std::size_t typed = type != nullptr ? type->bytes : 0;
  if (is_block && typed != 0 && each.bytes > typed && each.bytes % typed == 0 &&
      type->classes == nullptr && !type->tail)
    return items(each.begin, *type, each.bytes / typed, place, path);
  if (typed != 0) value(each.begin, type, typed, place, path);
  if (typed != 0 && type->tail) {
    const auto& [name, offset, item, first_bit, bits] = *type->tail;
    return items(each.begin + offset, *item, (each.bytes - offset) / item->bytes,
                 within(place, offset), {&path, name});
  }
  const std::size_t known = typed != 0 && type->classes != nullptr ? end_of_data(*type) : typed;
  raw(each.begin + known, each.bytes - known, within(place, known), path);
}

void Walk::value(const std::byte* at, const Type* type, std::size_t bytes, std::uint64_t place,
                 const Path& path) {
  using Kind = Type::Kind;
  switch (type->kind) {
    case Kind::raw:
      return raw(at, bytes, place, path);
    case Kind::signed_integer:
    case Kind::unsigned_integer:
      if (bytes == 8 && rank_.stretch_at(std::bit_cast<const void*>(load_word(at, 8))).is_heap)
        return pointer(at, nullptr, place, path);
      return sink_({number, load_word(at, bytes), place, at, bytes, type, path});
    case Kind::real:
      sink_({number, load_word(at, std::min<std::size_t>(bytes, 8)), place, at, bytes, type, path});
      if (bytes > 8)
        sink_({number, load_word(at + 8, LDBL_MANT_DIG == 64 ? 2 : 8), place + 1, at, bytes, type,
               path});
      return;
    case Kind::pointer:
      return pointer(at, type->item, place, path);
    case Kind::array:
      return items(at, *type->item, bytes / type->item->bytes, place, path);
    case Kind::record:
      return record(at, *type, place, path);
    default:
      return container(at, *type, place, path);
  }
}

/// A program may keep anything in an array of bytes, so a word there may be a pointer.
void Walk::items(const std::byte* at, const Type& item, std::size_t count, std::uint64_t place,
                 const Path& path) {
  for (std::size_t i = 0; i < count; ++i) {
    const std::byte* const next = at + i * item.bytes;
    if (skips_zeros && item.bytes <= 8 && is_blank(next, (count - i) * item.bytes)) {
      i += blank_bytes / item.bytes - 1;
      continue;
    }
    const Path step{&path, {}, i};
    if (item.bytes == 1 && count - i >= 8 && reinterpret_cast<std::uintptr_t>(next) % 8 == 0) {
      const std::uint64_t word = load_word(next, 8);
      may_point(word) ? pointer(next, nullptr, within(place, i), step)
                      : sink_({number, word, within(place, i), next, 8, &item, step});
      i += 7;
    } else {
      value(next, &item, item.bytes, within(place, i * item.bytes), step);
    }
  }
}

void Walk::record(const std::byte* at, const Type& type, std::uint64_t place, const Path& path) {
  for (const Type::Field& field : type.fields) {
    // The members that libstdc++ wraps its containers in mean nothing to the user.
    const Path step{&path, field.name.starts_with("_M_") ? std::string_view() : field.name};
    const std::byte* const begin = at + field.offset;
    if (field.bits == 0) {
      value(begin, field.type, field.type->bytes, within(place, field.offset), step);
      continue;
    }
    const std::size_t bytes = std::min<std::size_t>(8, (field.first_bit + field.bits + 7) / 8);
    const std::uint64_t bits =
        load_word(begin, bytes) >> field.first_bit & ~0ULL >> (64 - field.bits);
    sink_(
        {number, bits, within(place, field.offset) + field.first_bit, begin, bytes, nullptr, step});
  }
}

void Walk::container(const std::byte* at, const Type& type, std::uint64_t place, const Path& path) {
  std::optional<std::vector<ItemRun>> runs =
      items_of(at, type, [&](const void* begin, std::size_t bytes) {
        const auto block = rank_.heap().find(begin);
        if (!block || block->use == Rank::Use::freed ||
            (bytes != 0 && !lies_in({block->begin, block->bytes}, begin, bytes)))
          return false;
        return met_.try_emplace(block->begin, Met{0}).first->second.is_container = true;
      });
  if (!runs) return record(at, type, place, path);
  if (type.kind == Type::Kind::bits) return bits(runs->front(), at, place, path);
  if (type.kind == Type::Kind::hash_table) {  // its order depends on what it has held before
    std::unordered_map<const std::byte*, std::uint64_t> hashes;
    for (const ItemRun& run : *runs) {
      std::uint64_t& hash = hashes[run.first];
      Walk own(rank_, [&](const Leaf& leaf) {
        hash = detail::split_mix(hash + (leaf.kind == number ? leaf.value : 0));
      });
      own.follows = [](const RankHeap::Block&) { return false; };
      own.add({}, run.first, type.item->bytes, type.item, 0);
    }
    std::ranges::sort(*runs, {}, [&](const ItemRun& run) { return hashes[run.first]; });
  }
  std::size_t index = 0;
  for (const ItemRun& run : *runs) index += run.count;
  sink_({count, std::exchange(index, 0), place, at, type.bytes, nullptr, path});
  for (const ItemRun& run : *runs) {
    for (std::size_t i = 0; i < run.count; ++i, ++index) {
      value(run.first + i * type.item->bytes, type.item, type.item->bytes,
            detail::split_mix(place + index + 1), {&path, {}, index});
    }
  }
}

void Walk::bits(const ItemRun& run, const std::byte* at, std::uint64_t place, const Path& path) {
  sink_({count, run.count, place, at, 8, nullptr, path});
  for (std::size_t i = 0; i < run.count; ++i) {
    const std::byte* const word = run.first + i / 64 * 8;
    sink_({number,
           load_word(word, 8) >> i % 64 & 1,
           detail::split_mix(place + i + 1),
           word,
           8,
           nullptr,
           {&path, {}, i}});
  }
}

/// Linux puts what a process maps in this range, unless its addresses have few bits.
bool Walk::may_point(std::uint64_t word) const {
  return (word >= 1ULL << 44 && word < 1ULL << 48) ||
         rank_.stretch_at(std::bit_cast<const void*>(word)).is_heap;
}

void Walk::raw(const std::byte* at, std::size_t bytes, std::uint64_t place, const Path& path) {
  for (std::size_t offset = 0, step = 0; offset < bytes; offset += step) {
    if (skips_zeros && is_blank(at + offset, bytes - offset)) {
      step = blank_bytes;
      continue;
    }
    step = std::min(bytes - offset, 8 - reinterpret_cast<std::uintptr_t>(at + offset) % 8);
    const std::uint64_t word = load_word(at + offset, step);
    const Path part{&path, {}, offset, true};
    const Path& own = bytes > step ? part : path;
    step == 8 && word >= 1ULL << 32 && may_point(word)
        ? pointer(at + offset, nullptr, within(place, offset), own)
        : sink_({number, word, within(place, offset), at + offset, step, nullptr, own});
  }
}

void Walk::pointer(const std::byte* at, const Type* target, std::uint64_t place, const Path& path) {
  std::uint64_t word = load_word(at, 8);
  auto* const to = std::bit_cast<std::byte*>(word);
  std::optional<RankHeap::Block> block = rank_.heap().find(to);
  if (block && block->use == Rank::Use::freed) word = 0;
  if (target != nullptr && target->bytes != 0 && lies_in(rank_.stack(), to, target->bytes))
    block = {to, target->bytes, Rank::Use::program};
  if (!block || block->use != Rank::Use::program || (follows && !follows(*block)))
    return sink_({address, word, place, at, 8, nullptr, path});
  const auto [met, is_new] = met_.try_emplace(block->begin, Met{links_ + 1});
  links_ += is_new ? 1 : 0;
  sink_({link, met->second.is_container ? 0 : met->second.number << 40 ^ (to - block->begin), place,
         at, 8, nullptr, path});
  if (!is_new) return;
  std::string name = has_paths_ ? path.text() + "->" : "";
  if (name.size() > 160) name.replace(60, name.size() - 120, "...");
  waiting_.push_back(
      {block->begin, block->bytes, to == block->begin ? target : nullptr, std::move(name)});
}

}  // namespace tw::ross
