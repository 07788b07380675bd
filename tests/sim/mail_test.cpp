#include "sim/kernel/gvt.hpp"
#include "sim/kernel/mailbox.hpp"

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
      const Gvt::Phase open = gvt.open();
      std::shuffle(order.begin(), order.end(), random);
      for (const PeId pe : order) {
        ASSERT_EQ(gvt.phase(), open) << pes;
        gvt.report(pe, {.floor = {1.0 * round + (pe + round) % pes}, .pending_bytes = 1});
      }
      EXPECT_EQ(gvt.phase(), open + 1);
      EXPECT_EQ(gvt.total().floor.time, round);
      EXPECT_EQ(gvt.total().pending_bytes, pes);
    }
  }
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
  std::vector<Inbox<Event<int>>> post(pes);
  Mailbox<int> mail(memory, post, 0, Settings{});
  for (std::uint64_t round = 0; round < rounds; ++round) {
    for (std::uint64_t i = 0; i < 100; ++i) mail.send((100 * round + i) % pes, {});
    mail.publish();
    mail.collect({round, round + 1, round});
  }
  return memory.taken;
}

TEST(Mail, TakesNoMoreMemoryForMoreRoundsAndOnlyAByteForEachPe) {
  EXPECT_EQ(bytes_of_mail(128, 2000), bytes_of_mail(128, 100));
  EXPECT_EQ(bytes_of_mail(1024, 100) - bytes_of_mail(128, 100), 1024 - 128);
}

}  // namespace
}  // namespace tw
