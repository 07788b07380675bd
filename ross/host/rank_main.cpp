// A rank's `main`: its thread, its letters, and the ways in which it ends.
#include <fmt/format.h>
#include <unistd.h>

#include <cstring>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "ross/host/hosted_rank.hpp"
#include "sim/core/faults.hpp"
#include "sim/drivers/watchdog.hpp"

namespace tw::ross {

HostedRank::HostedRank(const Surroundings& around, int rank)
    : around_(around),
      heap_(around.machine),
      copy_(around.image.load(around.command.ranks)),
      output_(around.shown != nullptr ? &(*around.shown)[rank] : nullptr) {
  number = rank;
  ranks = around.command.ranks;
  seed = around.settings.seed;
  protocol = around.command.protocol;
  end = around.command.end;
  tracer = around.tracer;
  base = copy_.base;
  variables = copy_.variables;
  new_event = new_first_event;
  send_listener = this;
  heap_.on_change = [this] {
    recent_heap = recent_gap = {};
    last_loads = {};
  };
  grow_journal();
  journal.next = nullptr;
  journal.owner = this;
  journal.make_room = [](void* owner) { static_cast<HostedRank*>(owner)->grow_journal(); };
  turns_.emplace([this] { live(); });
}

void HostedRank::take_turn() {
  turns_->give();
  if (turns_->is_over()) stage_ = Stage::ended;
  if (error_) std::rethrow_exception(error_);
}

void HostedRank::live() {
  try {
    Watchdog watchdog(Watchdog::Order::sequential);
    activity_ = &watchdog.activity();
    begin_turn();
    if (setjmp(start_) == 0) {
      twstudy_routing()->allocator = this;
      exit(call_main(), false);
    }
  } catch (...) {
    twstudy_routing()->allocator = this;  // for the exception's own memory
    const PausedRouting paused;
    try {
      rethrow();
    } catch (const HandlerError& error) {
      error_ = std::make_exception_ptr(RunError(place() + ' ' + error.what()));
    } catch (...) {
      error_ = std::current_exception();
    }
  }
  twstudy_routing()->allocator = nullptr;
}

/// A sanitizer's guards must not lie between the program's frames.
[[gnu::noinline, gnu::no_sanitize("address")]] int HostedRank::call_main() {
  stack_top_ = static_cast<std::byte*>(__builtin_frame_address(0));
  const std::vector<std::string>& words = around_.command.words;
  auto** const argv = static_cast<char**>(allocate((words.size() + 1) * sizeof(char*)));
  int argc = 0;
  for (const std::string& word : words)
    word.copy(argv[argc++] = static_cast<char*>(allocate(word.size() + 1)), word.size());
  copy_.entry->attach(*this);
  for (const auto construct : copy_.constructors) construct(argc, argv, environ);
  return copy_.entry->main(argc, argv, environ);
}

void HostedRank::begin_turn() {
  const Unrouted unrouted;
  const Settings& settings = around_.settings;
  if (settings.observer != nullptr)
    settings.observer->prepares_for(block_of(number, ranks, settings.pes));
  optind = next_argument_;
  stage_ = Stage::ready;
  if (doing == Doing::main)
    activity_->begin({Activity::Handler::main, static_cast<LpId>(number), 0}, Phase::handler,
                     nullptr);
}

void HostedRank::wait(Stage stage) {
  stage_ = stage;
  next_argument_ = optind;
  if (!turns_->pause()) leave();
  begin_turn();
}

void HostedRank::leave() { std::longjmp(start_, 1); }

template <class MakeError>
void HostedRank::leave_with(MakeError make_error) {
  {
    const Unrouted unrouted;
    error_ = std::make_exception_ptr(make_error());
  }
  leave();
}

std::string HostedRank::place() const {
  if (doing == Doing::main) return fmt::format("rank {} of the program", number);
  return fmt::format("LP {}, in {},", event.dest_lpid,
                     doing == Doing::init ? "init or pre_run" : "final");
}

void HostedRank::fail(std::string_view what) {
  if (!is_in_kernel()) leave_with([&] { return RunError(place() + ' ' + one_line(trim(what))); });
  note_failure(what);
  if (escape != nullptr) std::longjmp(*escape, 1);
  throw_failure();
}

void HostedRank::note_failure(std::string_view what) {
  const Unrouted unrouted;
  std::string text = one_line(trim(what));
  if (doing == Doing::forward && held != nullptr && *held != nullptr) {
    if (const std::string printed = (*held)->console_text(); !printed.empty())
      text += fmt::format(" (it had printed: {})", one_line(trim(printed)));
  }
  if (around_.instance.numbering.id_of(event.dest_lpid) != event.dest_lpid)
    text += fmt::format(" (the LP's gid is {})", event.dest_lpid);
  error_text_ = std::move(text);
}

void HostedRank::throw_failure() {
  const Unrouted unrouted;
  throw HandlerError(error_text_);
}

void HostedRank::refuse_argument(std::string_view why) {
  leave_with([&] { return InputError(one_line(why)); });
}

void HostedRank::exit(int status, bool showed_help) {
  if (showed_help) leave_with([&] { return ShowedHelp(output_.unshown()); });
  if (is_in_kernel() || (doing == Doing::init && status == 0)) fail_with("called exit({})", status);
  doing = Doing::main;
  if (around_.files.is_real()) copy_.entry->at_exit();
  if (status != 0)
    fail_with("ended with status {}, {} tw_run", status, has_run_ ? "after" : "before");
  leave();
}

void HostedRank::rethrow() {
  const PausedRouting paused;
  throw HandlerError(exception_text());
}

void HostedRank::send(const Letter& letter) {
  if (is_in_kernel()) fail("called MPI while it ran an event, which twstudy does not offer");
  const Unrouted unrouted;
  HostedRank& to = *around_.ranks[letter.rank];
  to.letters_.push_back({{letter.context, number, letter.tag}, std::string(letter.bytes)});
  if (to.stage_ == Stage::receiving) to.stage_ = Stage::ready;
}

Letter HostedRank::receive(const Letter& awaited, const char* call) {
  if (is_in_kernel())
    fail_with("called {} while it ran an event, which twstudy does not offer", call);
  awaited_call_ = call;
  const auto matches = [&](const KeptLetter& kept) {
    return kept.head.context == awaited.context &&
           (awaited.rank < 0 || kept.head.rank == awaited.rank) &&
           (awaited.tag < 0 || kept.head.tag == awaited.tag);
  };
  while (std::ranges::none_of(letters_, matches)) wait(Stage::receiving);
  const Unrouted unrouted;
  const auto found = std::ranges::find_if(letters_, matches);
  last_letter_ = std::move(*found);
  letters_.erase(found);
  last_letter_.head.bytes = last_letter_.bytes;
  return last_letter_.head;
}

void HostedRank::call(Doing handler_of, init_f handler, tw_lp& lp) {
  doing = handler_of;
  now = handler_of == Doing::final ? lp.kp->last_time : 0;
  event = {now, {now, 1}, lp.gid, lp.gid, nullptr};
  clear_drafts();
  using enum Activity::Handler;
  activity_->begin({handler_of == Doing::init ? init : final, static_cast<LpId>(lp.gid), now},
                   Phase::handler, nullptr);
  handler(lp.cur_state, &lp);
  doing = Doing::main;
  activity_->begin({main, static_cast<LpId>(number), 0}, Phase::handler, nullptr);
}

[[gnu::noinline]] Totals HostedRank::run() {
  stack_bottom_ = static_cast<std::byte*>(__builtin_frame_address(0));
  has_run_ = true;
  send_listener = nullptr;
  clear_drafts();
  wait(Stage::waits_to_run);
  return totals_;
}

void HostedRank::end_run(const Totals& totals) {
  totals_ = totals;
  doing = Doing::main;
  new_event = new_first_event;
  stage_ = Stage::ready;
}

}  // namespace tw::ross
