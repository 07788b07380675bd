#pragma once

#include <fmt/format.h>

#include <csetjmp>
#include <deque>
#include <exception>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ross/host/files.hpp"
#include "ross/host/first_events.hpp"
#include "ross/host/heap.hpp"
#include "ross/host/image.hpp"
#include "ross/host/output.hpp"
#include "ross/host/turns.hpp"

namespace tw::ross {

/// How a program is started.
struct Command {
  std::vector<std::string> words;  // its name, and then its arguments
  int ranks = 1;
  std::optional<double> end;       // in place of its own
  tw_synch protocol = OPTIMISTIC;  // that it is told

  friend bool operator==(const Command&, const Command&) = default;
};

class HostedRank;

/// What the ranks of one pass share.
struct Surroundings {
  const Command& command;
  const Image& image;
  const Settings& settings;
  Tracer* tracer;
  MachineMemory& machine;
  FileRouter& files;
  std::vector<Shown>* shown;  // by rank, if the pass's output counts
  Instance& instance;
  std::vector<std::unique_ptr<HostedRank>>& ranks;
};

/// A copy of the program, with its thread, its heap and its output.
class HostedRank final : public Rank, Rank::SendListener {
 public:
  enum class Stage { ready, receiving, waits_to_run, ended };

  HostedRank(const Surroundings& around, int rank);

  Stage stage() const { return stage_; }
  const char* awaited_call() const { return awaited_call_; }

  /// Lets its `main` go on until that must wait. Throws what ends the run, if the program fails.
  void take_turn();

  /// tw_run returns at its next turn.
  void end_run(const Totals& totals);

  /// Ends its thread, wherever that waits.
  void dismiss() { turns_->dismiss(); }

  const Definition& definition() const { return definition_; }
  std::vector<Member> take_members() { return std::exchange(members_, {}); }
  FirstEvents& first_events() { return first_events_; }
  RankHeap& heap() { return heap_; }
  Output& output() { return output_; }

  /// The frames of `main`, while it waits in tw_run.
  std::span<std::byte> stack() const { return {stack_bottom_, stack_top_}; }

  /// Whether what the call in hand does to files must wait for its event to commit, and whether it
  /// has been done already.
  bool may_be_undone() const { return doing == Doing::forward && held != nullptr; }
  bool repeats() const { return doing == Doing::coast || doing == Doing::reverse; }

  /// Runs `action` once the call's event has committed, if it has not been run already.
  void on_commit(std::function<void()> action);

  /// `open` gets the path to use in place of `name`, and returns a descriptor or -1.
  int open_file(const char* name, FileRouter::Intent intent,
                const std::function<int(const char*)>& open);

  /// `close` runs once nothing can be written to the file any more.
  void close_file(int descriptor, std::function<void()> close);

  /// Whether a write to it must go through on_commit().
  bool delays_writes(int descriptor) const {
    return (may_be_undone() || repeats()) && !opened_in_call(descriptor);
  }

  void* allocate(std::size_t bytes) override;
  bool release(void* block) override;
  FileRouter* files() override { return &around_.files; }

  void drop(Draft& draft) override;
  [[noreturn]] void refuse_new(double delay, double priority) override;
  [[noreturn]] void refuse_send(const Draft& draft) override;
  void* allocate_for(Use use, std::size_t bytes, std::size_t alignment) override;
  void* resize(void* block, std::size_t bytes) override;
  Stretch stretch_at(const void* address) const override { return heap_.stretch_at(address); }
  void print(std::FILE* file, std::string_view text) override;
  void settle(HeldOutput* output, bool is_committed) override;
  [[noreturn]] void fail(std::string_view what) override;
  [[noreturn]] void throw_failure() override;
  [[noreturn]] void refuse_argument(std::string_view why) override;
  [[noreturn]] void exit(int status, bool showed_help) override;
  [[noreturn]] void rethrow() override;
  void send(const Letter& letter) override;
  Letter receive(const Letter& awaited, const char* call) override;
  void define(const Definition& definition) override;
  void call(Doing handler_of, init_f handler, tw_lp& lp) override;
  Totals run() override;

 private:
  struct KeptLetter {
    Letter head;
    std::string bytes;
  };

  static tw_event* new_first_event(tw_lpid to, double delay, tw_lp* from, double priority);
  void sent(const Draft& draft) override;
  void add_draft() override;
  void grow_journal();
  void hold(HeldOutput::Piece piece);
  bool opened_in_call(int descriptor) const;

  void live();
  int call_main();
  void begin_turn();
  void wait(Stage stage);
  std::string place() const;
  void note_failure(std::string_view what);

  /// Ends the thread at once, as exit() ends a process. `make_error()` gives what take_turn()
  /// throws.
  template <class MakeError>
  [[noreturn]] void leave_with(MakeError make_error);
  [[noreturn]] void leave();

  /// fail(), with a text that is made outside the rank's heap.
  template <class... Args>
  [[noreturn]] void fail_with(fmt::format_string<Args...> format, Args&&... args) {
    {
      const Unrouted unrouted;
      error_text_ = fmt::format(format, std::forward<Args>(args)...);
    }
    fail(error_text_);
  }

  Surroundings around_;
  RankHeap heap_;
  Image::Copy copy_;
  Output output_;
  FirstEvents first_events_;
  std::vector<Journal::Entry> journal_entries_;

  std::map<int, std::pair<tw_lpid, double>> openers_;  // by descriptor: the LP and the time

  Definition definition_;
  std::vector<Member> members_;
  std::deque<KeptLetter> letters_;
  KeptLetter last_letter_{};
  Totals totals_{};

  Stage stage_ = Stage::ready;
  const char* awaited_call_ = "";
  bool has_run_ = false;
  int next_argument_ = 1;  // getopt's, between turns
  std::string error_text_;
  std::exception_ptr error_;
  Activity* activity_ = nullptr;
  std::byte* stack_top_ = nullptr;
  std::byte* stack_bottom_ = nullptr;
  std::jmp_buf start_{};
  std::optional<Turns> turns_;
};

}  // namespace tw::ross
