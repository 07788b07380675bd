#include "sim/core/gvt.hpp"
#include "sim/core/mailbox.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace tw {
namespace {

TEST(Gvt, ARoundClosesWithItsLastReportForAnyNumberOfPes) {
  std::mt19937 random(1);
  for (const PeId pes : {1, 2, 8, 9, 64, 65, 513, 1024}) {
    Gvt gvt(*std::pmr::new_delete_resource(), pes);
    std::vector<PeId> order(pes);
    std::iota(order.begin(), order.end(), 0);
    for (int round = 0; round < 3; ++round) {
      const Gvt::Count open = gvt.open();
      std::shuffle(order.begin(), order.end(), random);
      for (const PeId pe : order) {
        ASSERT_EQ(gvt.count(), open) << pes;
        gvt.report(pe, {.floor = {1.0 * round + (pe + round) % pes}, .pending_bytes = 1});
      }
      EXPECT_EQ(gvt.count(), open + 1);
      EXPECT_EQ(gvt.total().floor.time, round);
      EXPECT_EQ(gvt.total().pending_bytes, pes);
    }
  }
}

TEST(GvtParticipants, CountMailThatARoundOpenedSinceTheirLookCouldMiss) {
  Gvt gvt(*std::pmr::new_delete_resource(), 2);
  GvtParticipant sender(gvt, 0);
  GvtParticipant receiver(gvt, 1);
  sender.look(false);
  sender.note_published({1});  // no round is open, so the receiver will read this in time
  receiver.look(true);
  receiver.report({.floor = {9}});
  EXPECT_TRUE(receiver.awaits_others());
  sender.note_published({2});
  EXPECT_FALSE(sender.must_report());  // it has not read its own mail since the round opened
  sender.look(false);
  ASSERT_TRUE(sender.must_report());
  sender.report({.floor = {8}});
  EXPECT_FALSE(sender.has_mail_in_transit());
  EXPECT_EQ(receiver.look(false)->floor.time, 2);
  EXPECT_EQ(receiver.look(false), nullptr);
  EXPECT_EQ(receiver.closed_rounds(), 1);
}

TEST(Mail, TakesAnAntiMessageToTheReceiversCopyAndHoldsGvtToItsCause) {
  std::pmr::monotonic_buffer_resource memory;
  std::array<Mailbox<int>::Inbox, 2> inboxes;
  Mailbox<int> sender(memory, inboxes, 0, {.history_limit = 1});
  Mailbox<int> receiver(memory, inboxes, 1, {});
  std::vector<AntiMessage> antis(300);
  std::vector<EventHeader> copies(300);
  for (int i = 0; i < 300; ++i) antis[i] = sender.send(1, {{.key = {5}}, i});
  for (const int i : {299, 0}) sender.send(antis[i], {3});
  EXPECT_EQ(sender.publish().time, 3);
  EXPECT_TRUE(sender.congested());
  std::vector<EventHeader*> cancelled;
  receiver.receive([&](const Envelope<int>& sent) { return &copies[sent.message]; },
                   [&](EventHeader* copy) { cancelled.push_back(copy); });
  EXPECT_EQ(cancelled, (std::vector{&copies[299], copies.data()}));
  sender.collect({}, 1);
  EXPECT_FALSE(sender.congested());
}

TEST(BatchStores, ReuseASlabOnlyTwoRoundsAfterItsCausesHaveCommitted) {
  const auto is_reused = [](std::uint64_t oldest, std::uint64_t last_round) {
    std::pmr::monotonic_buffer_resource memory;
    BatchStore store(memory, 4096);
    void* first = store.allocate(8192);
    store.allocate(8192);
    store.collect({0, 10}, 1);
    for (std::uint64_t round = 2; round <= last_round; ++round) store.collect({oldest, 20}, round);
    return store.allocate(8192) == first;
  };
  EXPECT_FALSE(is_reused(9, 100));
  EXPECT_FALSE(is_reused(10, 3));
  EXPECT_TRUE(is_reused(10, 4));
}

class Metered final : public std::pmr::monotonic_buffer_resource {
 public:
  std::size_t taken = 0;

 private:
  void* do_allocate(std::size_t bytes, std::size_t alignment) override {
    taken += bytes;
    return monotonic_buffer_resource::do_allocate(bytes, alignment);
  }
};

/// Of a PE that sends 100 events in each round, to each PE in turn. Time stands still.
std::size_t bytes_of_mail(PeId pes, std::uint64_t rounds) {
  Metered memory;
  std::vector<Mailbox<int>::Inbox> inboxes(pes);
  Mailbox<int> mail(memory, inboxes, 0, Settings{});
  for (std::uint64_t round = 0; round < rounds; ++round) {
    for (std::uint64_t i = 0; i < 100; ++i) mail.send((100 * round + i) % pes, Event<int>{});
    mail.publish();
    mail.collect({round, round + 1}, round);
  }
  return memory.taken;
}

TEST(Mail, TakesNoMoreMemoryForMoreRoundsAndOnlyAByteForEachPe) {
  EXPECT_EQ(bytes_of_mail(128, 2000), bytes_of_mail(128, 100));
  EXPECT_EQ(bytes_of_mail(1024, 100) - bytes_of_mail(128, 100), 1024 - 128);
}

}  // namespace
}  // namespace tw
