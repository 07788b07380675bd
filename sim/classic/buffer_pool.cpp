#include "sim/classic/buffer_pool.hpp"

#include <cstring>
#include <mutex>
#include <utility>

namespace tw::classic {

void SpareBuffers::give(Pool& from, std::int64_t count) {
  while (count > 0) {
    Link* first = nullptr;
    for (std::int64_t room = batch_blocks; room != 0 && count > 0; --room, --count)
      first = new (from.allocate()) Link{first};
    const std::lock_guard held(lock_);
    first->next_batch = std::exchange(batches_, first);
  }
}

SpareBuffers::Link* SpareBuffers::pop_batch() {
  const std::lock_guard held(lock_);
  return batches_ != nullptr ? std::exchange(batches_, batches_->next_batch) : nullptr;
}

std::int64_t SpareBuffers::take(Pool& to, std::int64_t count) {
  std::int64_t taken = 0;
  for (Link* link = nullptr; taken < count && (link = pop_batch()) != nullptr;) {
    for (; link != nullptr; ++taken) to.release(std::exchange(link, link->next));
  }
  return taken;
}

BufferPool::BufferPool(std::pmr::memory_resource& memory, const BufferLayout& layout,
                       Switches::Pool order, SpareBuffers& spares, std::uint64_t share)
    : is_fifo_(order == Switches::Pool::fifo),
      layout_(layout),
      unused_(memory, layout.bytes),
      spares_(spares) {
  set_share(share);
  while (owned_ < wanted()) {
    EventHeader* const buffer = put_into_use();
    std::memset(block_of(buffer), 0, layout_.bytes);  // so that the run takes no page fault in it
    release(buffer);
  }
}

EventHeader* BufferPool::borrow() {
  if (idle_ == 0 && owned_ >= share_) idle_ = spares_.take(unused_, 64);
  ++needed_;
  return put_into_use();
}

void BufferPool::set_share(std::uint64_t share) {
  share_ = static_cast<std::int64_t>(std::min(share, unlimited / 2));
}

/// A share moves up and down a little at every round. So the PE keeps some idle blocks for itself,
/// and only a steady flow of buffers reaches other PEs.
void BufferPool::rebalance() {
  for (; owned_ > wanted() && free_ != 0; --owned_, ++idle_) unused_.release(block_of(take()));
  const std::int64_t most_idle = 256 + std::max<std::int64_t>(0, wanted()) / 8;
  if (idle_ > most_idle) {
    spares_.give(unused_, idle_ - most_idle);
    idle_ = most_idle;
  } else if (const std::int64_t lacking = wanted() - owned_ - idle_; lacking > 0) {
    idle_ += spares_.take(unused_, lacking);
  }
  while (owned_ < wanted()) release(put_into_use());
}

EventHeader* BufferPool::put_into_use() {
  ++owned_;
  idle_ -= idle_ > 0 ? 1 : 0;
  return reinterpret_cast<EventHeader*>(static_cast<std::byte*>(unused_.allocate()) + layout_.lead);
}

}  // namespace tw::classic
