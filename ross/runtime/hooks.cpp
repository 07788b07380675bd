// The logged and the traced build of a program call these before their stores, and the traced one
// also before its loads and basic blocks. The names are those of the kernel address sanitizer.
// Unlike the thread sanitizer, it sees a struct that a call returns. This file has no hooks itself.
#include <algorithm>
#include <list>
#include <map>
#include <unordered_map>

#include "ross/runtime/runtime.hpp"
#include "sim/module/tracer.hpp"

namespace {

using tw::ross::rank;

#ifdef TWSTUDY_TRACED

// The compiler leaves out the hook of a store if a load from the same place has had one. So any
// load may stand for a store, which shows only when the value has changed.

using Entry = tw::ross::Journal::Entry;

/// A call of memcpy would come back here.
uint64_t value_of(const Entry& entry) {
  uint64_t value = 0;
  for (size_t i = 0; i < entry.size(); ++i)
    value |= std::to_integer<uint64_t>(entry.address()[i]) << 8 * i;
  return value;
}

bool has_changed(const Entry& entry) { return value_of(entry) != entry.old; }

void report_stores() {
  for (Entry& load : rank->last_loads) {
    if (load.head == 0 || !has_changed(load)) continue;
    rank->tracer->access(reinterpret_cast<uintptr_t>(load.address()), load.size(), true);
    load = {};
  }
}

/// Drops from the journal what undoing does not need.
void finish_call() {
  report_stores();
  for (Entry& load : rank->last_loads) load.head = 0;
  tw::ross::Journal& journal = rank->journal;
  if (journal.next == nullptr) return;
  Entry* kept = journal.next;
  for (const Entry* entry = journal.next; entry-- != journal.begin;) {
    const auto overlaps = [&](const Entry& later) {
      return later.address() < entry->address() + entry->size() &&
             entry->address() < later.address() + later.size();
    };
    const bool is_far = journal.next - kept > 256;  // to search would take too long
    if (entry->size() > 8 || is_far || has_changed(*entry) ||
        std::any_of(kept, journal.next, overlaps))
      *--kept = *entry;
  }
  const Entry* const end = std::exchange(journal.next, journal.begin);
  for (; kept != end; ++kept) journal.add(kept->address(), kept->size(), kept->old);
}

void touch(const void* address, size_t bytes, bool is_store) {
  if (!rank->is_in_kernel()) return;
  report_stores();
  rank->tracer->access(reinterpret_cast<uintptr_t>(address), bytes, is_store);
  for (Entry& load : rank->last_loads) {
    if (load.address() == address) load = {};
  }
}

void will_load(const void* address, size_t bytes) {
  if (!rank->is_in_kernel()) return;
  touch(address, bytes, false);
  rank->after_call = finish_call;
  rank->journal.will_store(address, bytes);
  auto& [first, second, third, fourth] = rank->last_loads;
  fourth = std::exchange(third, std::exchange(second, first));
  first = {reinterpret_cast<uintptr_t>(address) << 8 | std::min<size_t>(bytes, 8), 0};
  first.old = value_of(first);
}

#else

[[gnu::always_inline]] inline void touch(const void*, size_t, bool) {}
[[gnu::always_inline]] inline void will_load(const void*, size_t) {}

#endif

[[gnu::always_inline]] inline void will_store(const void* address, size_t bytes) {
  touch(address, bytes, true);
  rank->journal.will_store(address, bytes);
}

template <class T>
void will_write(const T* object) {
  if (object != nullptr) will_store(object, sizeof(T));
}

void will_copy(void* to, [[maybe_unused]] const void* from, size_t bytes) {
#ifdef TWSTUDY_TRACED
  if (rank->is_in_kernel()) rank->tracer->add_work(bytes * rank->tracer->costs.copied_kib >> 10);
#endif
  if (from != nullptr) touch(from, bytes, false);
  will_store(to, bytes);
}

void will_copy_text(char* to, const char* from, size_t most = SIZE_MAX - 1) {
  will_copy(to, from, strnlen(from, most) + 1);
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses,readability-identifier-naming)
#define TW_HOOK extern "C" [[gnu::section(TWSTUDY_HOOKS_SECTION)]]
#define TW_ACCESS_HOOKS(N)                                              \
  TW_HOOK void __asan_load##N##_noabort(void* at) { will_load(at, N); } \
  TW_HOOK void __asan_store##N##_noabort(void* at) { will_store(at, N); }

TW_ACCESS_HOOKS(1)
TW_ACCESS_HOOKS(2)
TW_ACCESS_HOOKS(4)
TW_ACCESS_HOOKS(8)
TW_ACCESS_HOOKS(16)
TW_HOOK void __asan_loadN_noabort(void* at, size_t bytes) { will_load(at, bytes); }
TW_HOOK void __asan_storeN_noabort(void* at, size_t bytes) { will_store(at, bytes); }
TW_HOOK void __asan_handle_no_return() {}
TW_HOOK void __asan_before_dynamic_init(const char*) {}
TW_HOOK void __asan_after_dynamic_init() {}

#ifdef TWSTUDY_TRACED
extern "C" [[gnu::section(TWSTUDY_BLOCK_HOOK_SECTION)]] void __sanitizer_cov_trace_pc() {
  if (!rank->is_in_kernel()) return;
  const auto from = reinterpret_cast<uintptr_t>(__builtin_return_address(0));
  rank->tracer->enter(from - rank->base + rank->tracer->costs.program_base);
}
#endif

// The libraries have no hooks, so what their functions will write is told before they are called.

#define TW_BEFORE(result, name, parameters, arguments, notes) \
  TW_REPLACE(result, name, parameters) {                      \
    notes;                                                    \
    return TW_LIBC(name) arguments;                           \
  }

// clang-format off
TW_BEFORE(void*, memcpy, (void* to, const void* from, size_t n), (to, from, n), will_copy(to, from, n))
TW_BEFORE(void*, memmove, (void* to, const void* from, size_t n), (to, from, n), will_copy(to, from, n))
TW_BEFORE(void*, mempcpy, (void* to, const void* from, size_t n), (to, from, n), will_copy(to, from, n))
TW_BEFORE(void*, memset, (void* to, int value, size_t n), (to, value, n), will_copy(to, nullptr, n))
TW_BEFORE(void, bzero, (void* to, size_t n), (to, n), will_copy(to, nullptr, n))
TW_BEFORE(char*, strcpy, (char* to, const char* from), (to, from), will_copy_text(to, from))
TW_BEFORE(char*, stpcpy, (char* to, const char* from), (to, from), will_copy_text(to, from))
TW_BEFORE(char*, strncpy, (char* to, const char* from, size_t n), (to, from, n), will_store(to, n))
TW_BEFORE(char*, strcat, (char* to, const char* from), (to, from), will_copy_text(to + strlen(to), from))
TW_BEFORE(char*, strncat, (char* to, const char* from, size_t n), (to, from, n), will_copy_text(to + strlen(to), from, n))
TW_BEFORE(void, qsort, (void* items, size_t n, size_t size, void* less), (items, n, size, less), will_store(items, n * size))
TW_BEFORE(double, modf, (double x, double* whole), (x, whole), will_write(whole))
TW_BEFORE(double, frexp, (double x, int* power), (x, power), will_write(power))
TW_BEFORE(int, rand_r, (unsigned* seed), (seed), will_write(seed))
TW_BEFORE(double, erand48, (unsigned short* seed), (seed), will_store(seed, 6))
TW_BEFORE(long, nrand48, (unsigned short* seed), (seed), will_store(seed, 6))
// clang-format on

TW_REPLACE(int, vsnprintf, (char* to, size_t room, const char* format, std::va_list arguments)) {
  std::va_list again;
  va_copy(again, arguments);
  will_store(to, std::min<size_t>(room, TW_LIBC(vsnprintf)(nullptr, 0, format, again) + 1));
  va_end(again);
  return TW_LIBC(vsnprintf)(to, room, format, arguments);
}

TW_REPLACE(int, vsprintf, (char* to, const char* format, std::va_list arguments)) {
  return own_vsnprintf(to, INT_MAX, format, arguments);
}

TW_REPLACE(int, snprintf, (char* to, size_t room, const char* format, ...)) {
  std::va_list arguments;
  va_start(arguments, format);
  const int length = own_vsnprintf(to, room, format, arguments);
  va_end(arguments);
  return length;
}

TW_REPLACE(int, sprintf, (char* to, const char* format, ...)) {
  TW_WITH_TEXT(own_memcpy(to, text.c_str(), text.size() + 1));
  return static_cast<int>(text.size());
}

namespace {

using TreeNode = std::_Rb_tree_node_base;
using ListNode = std::__detail::_List_node_base;

void will_write_below(const TreeNode* node, unsigned levels) {
  will_write(node);
  if (node == nullptr || levels == 0) return;
  will_write_below(node->_M_left, levels - 1);
  will_write_below(node->_M_right, levels - 1);
}

/// Balancing goes up from the node, and reaches so many `levels` below each on its way.
void will_balance(const TreeNode* node, const TreeNode& header, unsigned levels) {
  will_write(&header);
  for (; node != &header; node = node->_M_parent) will_write_below(node, levels);
}

const TreeNode* leaving_for(const TreeNode* erased) {
  return erased->_M_left != nullptr && erased->_M_right != nullptr ? std::_Rb_tree_increment(erased)
                                                                   : erased;
}

void will_relink(const ListNode* node) {
  will_write(node);
  will_write(node->_M_prev);
  will_write(node->_M_next);
}

void will_relink_all(const ListNode* first) {
  will_write(first);
  for (const ListNode* node = first->_M_next; node != first; node = node->_M_next) will_write(node);
}

struct Rehash {
  bool is_needed;
  size_t buckets;
};
using Policy = std::__detail::_Prime_rehash_policy;

}  // namespace

// The parts of std::map, std::set, std::list and the unordered containers that are in libstdc++.
// clang-format off
TW_BEFORE(void, _ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_,
          (bool is_left, TreeNode* node, TreeNode* parent, TreeNode* header), (is_left, node, parent, header),
          (will_write(node), will_balance(parent, *header, 1)))
TW_BEFORE(TreeNode*, _ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_,
          (TreeNode* node, TreeNode* header), (node, header), will_balance(leaving_for(node), *header, 4))
TW_BEFORE(void, _ZNSt8__detail15_List_node_base7_M_hookEPS0_, (ListNode* node, ListNode* next), (node, next),
          (will_write(node), will_relink(next)))
TW_BEFORE(void, _ZNSt8__detail15_List_node_base9_M_unhookEv, (ListNode* node), (node), will_relink(node))
TW_BEFORE(void, _ZNSt8__detail15_List_node_base10_M_reverseEv, (ListNode* head), (head), will_relink_all(head))
TW_BEFORE(void, _ZNSt8__detail15_List_node_base4swapERS0_S1_, (ListNode* a, ListNode* b), (a, b),
          (will_relink(a), will_relink(b)))
TW_BEFORE(void, _ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_,
          (ListNode* to, ListNode* first, ListNode* end), (to, first, end),
          (will_relink(to), will_relink(first), will_relink(end)))
TW_BEFORE(Rehash, _ZNKSt8__detail20_Prime_rehash_policy14_M_need_rehashEmmm,
          (Policy* policy, size_t buckets, size_t items, size_t more), (policy, buckets, items, more), will_write(policy))
TW_BEFORE(size_t, _ZNKSt8__detail20_Prime_rehash_policy11_M_next_bktEm, (Policy* policy, size_t least),
          (policy, least), will_write(policy))
// clang-format on
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses,readability-identifier-naming)
