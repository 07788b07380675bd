// The calls of handlers, but for their random numbers.
#include "ross/runtime/runtime.hpp"

using tw::ross::fail;
using tw::ross::rank;
using tw::ross::text_of;

void tw_event_send(tw_event* event) {
  auto& draft = static_cast<tw::ross::Draft&>(*event);
  if (draft.is_sent && draft.event == nullptr) return;
  if (draft.is_sent || !draft.has_target) [[unlikely]] {
    rank->refuse_send(draft);
  }
  draft.is_sent = true;
  --rank->unsent;
  if (rank->send_listener != nullptr) [[unlikely]] {
    rank->send_listener->sent(draft);
  }
}

void tw_lp_suspend(tw_lp*, int, int number) {
  fail(text_of("called tw_lp_suspend, with error %d", number));
}

void twstudy_refuse(const char* name, const char* part) {
  fail(text_of("called %s, which %s; twstudy does not offer that", name, part));
}

void tw_error(const char* file, int line, const char* format, ...) {
  TW_WITH_TEXT(fail(text_of("called tw_error at %s:%d: %s", file, line, text.c_str())));
}

void tw_warning(const char* file, int line, const char* format, ...) {
  TW_WITH_TEXT(rank->print(
      stdout, text_of("node: %lu: warning: %s:%d: %s\n", g_tw_mynode, file, line, text.c_str())));
}

void tw_printf(const char* file, int line, const char* format, ...) {
  TW_WITH_TEXT(rank->print(stdout, text_of("%s:%d: %s\n", file, line, text.c_str())));
}

int tw_output(tw_lp*, const char* format, ...) {
  TW_WITH_TEXT(rank->print(stdout, text));
  return static_cast<int>(text.size());
}

void tw_fprint_binary_array(FILE* file, const char* prefix, const void* bytes, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    rank->print(file, text_of("%s %02x%s", i % 16 == 0 ? prefix : "",
                              static_cast<const unsigned char*>(bytes)[i],
                              i % 16 == 15 || i + 1 == count ? "\n" : ""));
  }
}

/// ROSS rounds the size of an item up, and programs that give too small a one live on that.
void* tw_calloc(const char* file, int line, const char* purpose, size_t size, size_t count) {
  if (size == 0 || count == 0) return nullptr;
  void* const block = calloc(count, (size + 7) / 8 * 8);
  if (block == nullptr) tw_error(file, line, "no memory for %zu of %s", count, purpose);
  return block;
}

tw_clock tw_clock_read() {
  return static_cast<tw_clock>(MPI_Wtime() * static_cast<double>(g_tw_clock_rate));
}

void tw_wall_sub(tw_wtime* difference, const tw_wtime* later, const tw_wtime* earlier) {
  timersub(later, earlier, difference);
}
