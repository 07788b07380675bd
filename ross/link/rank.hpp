// A rank as three parties see it: the runtime that is linked into a program, the kernel's module,
// and twstudy, which implements it.
#pragma once

#include <array>
#include <csetjmp>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "ross/include/twstudy-ross/types.h"
#include "ross/link/journal.hpp"
#include "sim/core/routing.hpp"

namespace tw {
struct Tracer;
}

namespace tw::ross {

/// What an event has printed, until it commits.
struct HeldOutput;
struct Member;

/// An event from tw_event_new.
struct Draft : tw_event {
  void* event = nullptr;     // where it is kept; null if it falls after the end
  Member* sender = nullptr;  // before the run
  bool is_sent = false;
  bool has_target = true;
  std::unique_ptr<std::max_align_t[]> spare{};  // for a message that is dropped
};

/// What a rank has set up, when it calls tw_run.
struct Definition {
  std::span<tw_lp* const> lps;
  std::size_t message_bytes = 0;
  double end = 0;
  double lookahead = 0;
  tw_synch synch = NO_SYNCH;  // that its arguments ask for

  // ROSS breaks ties with a hidden stream for each LP. That of an LP has the number
  // first_hidden + gid * hidden_for_each.
  std::array<std::uint32_t, 4> hidden_seed{};
  std::uint64_t first_hidden = 0;
  std::uint64_t hidden_for_each = 0;
};

/// Of the whole run.
struct Totals {
  double seconds;
  std::uint64_t processed;
  std::uint64_t rolled_back;
  std::uint64_t remote;
  std::uint64_t primary_rollbacks;
  std::uint64_t secondary_rollbacks;
  std::uint64_t gvt_rounds;
};

/// A message between the `main`s of two ranks. In what is awaited, -1 stands for any sender or tag.
struct Letter {
  std::uint64_t context;
  int rank;
  int tag;
  std::string_view bytes{};
};

/// While the program's code runs, the rank is its thread's allocator.
class alignas(128) Rank : public tw_pe, public Allocator {
 public:
  enum class Doing : std::uint8_t { main, init, forward, coast, reverse, commit, final };
  enum class Use : std::uint8_t { freed, program, state, runtime };

  // The call in hand.
  Doing doing = Doing::main;
  bool needs_care = false;  // for what is rare after a call
  std::uint32_t unsent = 0;
  tw_event event{};
  void* sending = nullptr;      // the kernel's
  HeldOutput** held = nullptr;  // where the event keeps its output; with null, it goes out at once
  Routing* routing = nullptr;   // of the PE's thread
  Journal journal;
  std::jmp_buf* escape = nullptr;  // see fail()

  struct SendListener {
    virtual void sent(const Draft& draft) = 0;

   protected:
    ~SendListener() = default;
  }* send_listener = nullptr;

  // Only a traced build sets these: see hooks.cpp.
  std::array<Journal::Entry, 4> last_loads{};  // they too are forgotten when the heap shrinks
  void (*after_call)() = nullptr;

  // What the run asks of the program.
  int number = 0;
  int ranks = 1;
  std::uint64_t seed = 0;
  tw_synch protocol = NO_SYNCH;
  std::optional<double> end;
  std::size_t message_bytes = 0;
  Tracer* tracer = nullptr;
  std::uintptr_t base = 0;  // of its copy of the program
  std::span<std::byte> variables;

  bool is_in_kernel() const { return doing > Doing::init && doing != Doing::final; }

  /// Valid until the call ends. But once there are very many, one that is sent is used again.
  Draft& new_draft() {
    if (next_draft_ >= 1024 && drafts_[next_draft_ - 1]->is_sent &&
        drafts_[next_draft_ - 1]->event != nullptr)
      --next_draft_;
    if (next_draft_ == drafts_.size()) [[unlikely]] {
      add_draft();
    }
    Draft& draft = *drafts_[next_draft_++];
    draft.is_sent = false;
    draft.has_target = true;
    ++unsent;
    return draft;
  }
  std::span<const std::unique_ptr<Draft>> drafts() const { return {drafts_.data(), next_draft_}; }
  void clear_drafts() { next_draft_ = unsent = 0; }

  /// Gives the draft a message of zeros that goes nowhere.
  virtual void drop(Draft& draft) = 0;

  /// For tw_event_new and tw_event_send, when they have been given what they cannot take.
  [[noreturn]] virtual void refuse_new(double delay, double priority) = 0;
  [[noreturn]] virtual void refuse_send(const Draft& draft) = 0;

  // Memory starts as zeros. Each returns null if there is no more.
  virtual void* allocate_for(Use use, std::size_t bytes, std::size_t alignment) = 0;
  virtual void* resize(void* block, std::size_t bytes) = 0;  // it must be of the heap

  /// The range around an address that is all of the rank's heap, or all outside it.
  struct Stretch {
    std::uintptr_t begin = 0;
    std::uintptr_t bytes = 0;
    bool is_heap = false;

    bool holds(const void* address) const {
      return reinterpret_cast<std::uintptr_t>(address) - begin < bytes;
    }
  };
  virtual Stretch stretch_at(const void* address) const = 0;
  Stretch recent_heap;  // these two are forgotten when the heap grows or shrinks
  Stretch recent_gap;

  virtual void print(std::FILE* file, std::string_view text) = 0;
  virtual void settle(HeldOutput* output, bool is_committed) = 0;

  /// `what` is such as "called abort()". In an event's handler it calls throw_failure(). But C++
  /// may catch an exception or forbid one, so if there is an `escape`, it jumps there instead.
  [[noreturn]] virtual void fail(std::string_view what) = 0;
  [[noreturn]] virtual void throw_failure() = 0;  // a HandlerError
  [[noreturn]] virtual void refuse_argument(std::string_view why) = 0;
  [[noreturn]] virtual void exit(int status, bool showed_help = false) = 0;

  /// Throws a HandlerError for the exception in hand, which owns none of the rank's memory.
  [[noreturn]] virtual void rethrow() = 0;

  // Only for `main` and what it calls. A letter is valid until the next is received.
  virtual void send(const Letter& letter) = 0;
  virtual Letter receive(const Letter& awaited, const char* call) = 0;

  virtual void define(const Definition& definition) = 0;
  virtual void call(Doing handler_of, init_f handler, tw_lp& lp) = 0;

  /// Waits for the simulation. It returns only in the pass whose output counts.
  virtual Totals run() = 0;

 protected:
  Rank() : tw_pe{} { cur_event = &event; }
  ~Rank() = default;

  virtual void add_draft() = 0;

  std::vector<std::unique_ptr<Draft>> drafts_;

 private:
  std::uint32_t next_draft_ = 0;
};

/// What a program's file offers, as `twstudy_program`.
struct Entry {
  void (*attach)(Rank& rank);  // before the program's constructors
  int (*main)(int argc, char** argv, char** environment);
  void (*at_exit)();
};

}  // namespace tw::ross

/// The section that holds the Entry, by which a program's file is told from a model's module.
#define TWSTUDY_PROGRAM_SECTION "twstudy_entry"
