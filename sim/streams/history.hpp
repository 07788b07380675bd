#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <utility>

#include "sim/core/forgetful.hpp"
#include "sim/core/spin_lock.hpp"
#include "sim/streams/entries.hpp"
#include "sim/streams/pending_heads.hpp"

namespace tw::streams {

template <class M>
concept Streamed = Forgettable<M> && detail::InStream<typename M::Message> &&
    (sizeof(typename M::Message) + sizeof(TrailOf<M>) <= 1024);

template <class M>
concept Rebuilds = Streamed<M> &&
    requires(const M& model, const typename M::State& state, const typename M::Message& sent) {
  {
    model.rebuild(state, sent, std::uint64_t{}, Moment{})
    } -> std::same_as<Rebuilt<typename M::Message, TrailOf<M>>>;
};

template <class M>
concept HasResidue = requires(const M& model, const typename M::State& state,
                              const typename M::Message& message, const TrailOf<M>& trail) {
  { model.residue(state, message, trail, Moment{}) } -> std::convertible_to<std::uint64_t>;
};

/// An LP on which any PE may run an event.
template <class State>
struct SharedLp {
  SpinLock lock;  // guards all of the LP, and all that its entries lead to
  Link last = 0;
  double last_time = -1;
  std::uint64_t sends = 0;

  /// The key of a straggler, or of an entry that is to be undone, which waits for all later entries
  /// to go. No later event may run here meanwhile, or it could wait for ever. The least waiter sets
  /// it, and clears it before its key changes.
  const Key* barrier = nullptr;  // or an undone event could run again before the straggler

  State state{};
};

[[noreturn]] inline void fail_rebuild() {
  throw RunError("rebuild named the wrong LP as an event's sender; twstudy check finds where");
}

/// What is kept of processed events, and how they are brought back. With `Rebuilding`, as in mode
/// prc, an event is kept only if its successor cannot stand for it. Call under the LP's lock.
template <Streamed M, bool Rebuilding>
class History {
  using Message = typename M::Message;
  using Trail = TrailOf<M>;
  using Head = streams::Head<Message>;
  using Lp = SharedLp<typename M::State>;

  static_assert(
      Rebuilds<M> || !requires { &M::rebuild; },
      "make it `tw::Rebuilt<Message, Trail> rebuild(const State&, const Message&, std::uint64_t "
      "residue, const tw::Moment&) const`");
  static_assert(
      HasResidue<M> || !requires { &M::residue; },
      "make it `std::uint64_t residue(const State&, const Message&, const Trail&, const "
      "tw::Moment&) const`");

  struct Whole {
    std::uint32_t depth;  // first, for key_of()
    std::uint32_t sends;
    LpId from;
    [[no_unique_address]] Trail trail;
    [[no_unique_address]] Message message;
  };

 public:
  using Entries = streams::Entries<sizeof(Whole)>;

  /// What an event sent: in all, what continues its strand, and the newest other one.
  struct Offspring {
    std::uint32_t sends;
    const Message* successor;
    bool none_dropped;
    StrandId youngest;
  };

  History(std::pmr::memory_resource& memory, const M& model, const Settings& settings,
          typename Entries::Table& table, Strands& strands)
      : model_(model),
        checks_(settings.checks_rebuilding),
        strands_(strands),
        entries_(memory, table) {}

  Entries& entries() { return entries_; }
  const Entries& entries() const { return entries_; }

  /// Of an entry that is not before GVT.
  Key key_of(Link link, double time) const {
    Entry& entry = entries_[link];
    const Strand& strand = strands_[entry.strand()];
    const std::uint64_t depth = entry.form() >= Form::whole ? read<std::uint32_t>(entry.body()) : 0;
    return {time, depth << 32 | strand.starter, strand.count};
  }

  bool is_after(Link link, double time, const Key& key) const {
    return time != key.time ? time > key.time : key < key_of(link, time);
  }

  [[gnu::always_inline]] void keep(Lp& lp, const Head& event, const Trail& trail,
                                   const Offspring& sent) {
    Form form = sent.successor != nullptr ? Form::whole : Form::last;
    std::uint64_t residue = 0;
    if (Rebuilding && sent.successor != nullptr && sent.none_dropped && event.key.depth() == 0)
        [[likely]] {
      const Moment moment{event.target, event.key.time, std::max(0.0, lp.last_time)};
      if constexpr (HasResidue<M>) {
        residue = model_.residue(std::as_const(lp.state), event.message, trail, moment);
      }
      if (checks_) [[unlikely]] {
        check(lp, event, *sent.successor, residue, moment);
      }
      form = residue == 0 ? Form::bare : residue >> 32 == 0 ? Form::one_word : Form::two_words;
    }
    const bool branched = sent.youngest != nobody;
    const Link older = lp.last;
    Entry& entry = entries_.add(event.key.time, form, branched, lp.last);
    entry = {lp.last_time, older,
             Entry::tag_of(event.strand, form, branched, event.from == nobody)};
    lp.last_time = event.key.time;
    lp.sends += sent.sends;
    if (branched) write(entry.after(), sent.youngest);
    if (form == Form::one_word) write(entry.body(), static_cast<std::uint32_t>(residue));
    if (form == Form::two_words) write(entry.body(), residue);
    if (form >= Form::whole)
      write(entry.body(), Whole{event.key.depth(), sent.sends, event.from, trail, event.message});
  }

  /// The newest strand that the LP's newest event started. The others follow by `sibling`.
  StrandId youngest(const Lp& lp) const {
    Entry& entry = entries_[lp.last];
    return entry.branched() ? read<StrandId>(entry.after()) : nobody;
  }

  /// Undoes the LP's newest event, and completes `event`, which has its key and its target.
  /// `successor` is what it sent first. True if it had to be rebuilt.
  bool undo(Lp& lp, Head& event, const Head* successor, std::uint32_t branches) {
    Entry& entry = entries_[lp.last];
    const bool rebuilds = entry.form() < Form::whole;
    const Whole whole = rebuilds ? rebuilt(lp, entry, event.target, *successor, branches)
                                 : read<Whole>(entry.body());
    detail::call_reverse(model_, lp.state, whole.message, whole.trail);
    event.message = whole.message;
    event.from = whole.from;
    lp.sends -= whole.sends;
    lp.last = entry.older;
    lp.last_time = entry.before;
    // Its strand goes on now, so fossil collection must not free it.
    if (!rebuilds) entry.tag = Entry::tag_of(entry.strand(), Form::whole, entry.branched(), false);
    return rebuilds;
  }

 private:
  [[gnu::noinline]] void check(const Lp& lp, const Head& event, const Message& successor,
                               std::uint64_t residue, const Moment& at) const {
    if constexpr (Rebuilding) {
      const auto cause = model_.rebuild(lp.state, successor, residue, at);
      const bool wrong_sender = event.from != nobody && cause.from != event.from;
      if (wrong_sender || (std::has_unique_object_representations_v<Message> &&
                           std::memcmp(&cause.message, &event.message, sizeof(Message)) != 0)) {
        throw RunError("for the event of " + place_text(at.lp, event.key) +
                       ", rebuild gives the wrong " +
                       (wrong_sender ? "sender, LP " + std::to_string(cause.from) + " for LP " +
                                           std::to_string(event.from)
                                     : "message") +
                       "; let residue keep what it cannot work out");
      }
    }
  }

  Whole rebuilt(const Lp& lp, Entry& entry, LpId id, const Head& successor,
                std::uint32_t branches) const {
    if constexpr (Rebuilding) {
      const std::uint64_t residue =
          entry.form() == Form::two_words  ? read<std::uint64_t>(entry.body())
          : entry.form() == Form::one_word ? read<std::uint32_t>(entry.body())
                                           : 0;
      const double before = entry.before;
      const auto cause = model_.rebuild(lp.state, successor.message, residue,
                                        Moment{id, lp.last_time, std::max(0.0, before)});
      if (!entry.first() && cause.from >= model_.lp_count()) fail_rebuild();
      return {0, 1 + branches, entry.first() ? nobody : cause.from, cause.trail, cause.message};
    } else {
      return {};
    }
  }

  const M& model_;
  bool checks_;
  Strands& strands_;
  Entries entries_;
};

}  // namespace tw::streams
