// MPI's communicators, its datatypes, and messages from one rank to another.
#include "ross/runtime/mpi.hpp"

#include <algorithm>
#include <deque>
#include <numeric>

#include "twstudy/detail/split_mix.hpp"

namespace tw::ross {
namespace {

/// The stretches of memory that one item of a derived type has.
using Layout = std::vector<std::pair<MPI_Aint, size_t>>;

constexpr MPI_Datatype first_derived = 100;

struct Mpi {
  Mpi() {
    std::vector<int>& world = communicators[MPI_COMM_WORLD].ranks;
    world.resize(rank->ranks);
    std::iota(world.begin(), world.end(), 0);
    communicators[MPI_COMM_WORLD].own = rank->number;
    communicators[MPI_COMM_SELF] = {1, {rank->number}};
  }

  std::deque<Communicator> communicators{3};
  std::vector<Layout> layouts;
  int is_initialised = 0;
  int is_finalised = 0;
};

Mpi& mpi() {
  static Mpi& made = *new Mpi;
  return made;
}

Layout layout_of(MPI_Datatype type) {
  if (type >= first_derived) return mpi().layouts.at(type - first_derived);
  Layout layout;
  with_type(type, [&]<class T>(std::type_identity<T>) { layout = {{0, sizeof(T)}}; });
  return layout;
}

/// Calls `visit(offset, bytes)` for the memory of so many items.
template <class Visit>
void for_each_stretch(int count, MPI_Datatype type, Visit visit) {
  const size_t extent = extent_of(type);
  if (type < first_derived) return visit(0, count * extent);
  const Layout layout = layout_of(type);
  for (int item = 0; item < count; ++item) {
    for (const auto& [offset, bytes] : layout) visit(item * extent + offset, bytes);
  }
}

int give(int value, int* to) {
  *to = value;
  return MPI_SUCCESS;
}

}  // namespace

Communicator& communicator(MPI_Comm comm, const char* call) {
  if (comm > MPI_COMM_NULL && comm < std::ssize(mpi().communicators))
    return mpi().communicators[comm];
  fail(text_of("called %s with no communicator", call));
}

size_t extent_of(MPI_Datatype type) {
  size_t end = 0;
  for (const auto& [offset, bytes] : layout_of(type)) end = std::max(end, offset + bytes);
  return end;
}

size_t size_of(MPI_Datatype type) {
  size_t sum = 0;
  for (const auto& [offset, bytes] : layout_of(type)) sum += bytes;
  return sum;
}

std::string packed(const void* from, int count, MPI_Datatype type) {
  std::string all;
  for_each_stretch(count, type, [&](MPI_Aint at, size_t bytes) {
    all.append(static_cast<const char*>(from) + at, bytes);
  });
  return all;
}

void unpack(std::string_view all, void* to, int count, MPI_Datatype type) {
  for_each_stretch(count, type, [&](MPI_Aint at, size_t bytes) {
    all.remove_prefix(all.copy(static_cast<char*>(to) + at, bytes));
  });
  if (!all.empty()) fail("got more from MPI than it had room for; check the counts");
}

}  // namespace tw::ross

using namespace tw::ross;

int MPI_Init(int*, char***) { return give(1, &mpi().is_initialised); }
int MPI_Initialized(int* flag) { return give(mpi().is_initialised, flag); }
int MPI_Finalize() { return give(1, &mpi().is_finalised); }
int MPI_Finalized(int* flag) { return give(mpi().is_finalised, flag); }
int MPI_Abort(MPI_Comm, int code) { fail(text_of("called MPI_Abort, with code %d", code)); }

int MPI_Init_thread(int* argc, char*** argv, int, int* provided) {
  *provided = MPI_THREAD_SINGLE;
  return MPI_Init(argc, argv);
}

double MPI_Wtime() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec) / 1e9;
}

int MPI_Get_processor_name(char* name, int* length) {
  gethostname(name, MPI_MAX_PROCESSOR_NAME);
  return give(static_cast<int>(strlen(name)), length);
}

int MPI_Error_string(int error, char* text, int* length) {
  return give(snprintf(text, MPI_MAX_ERROR_STRING, "%s", strerror(error)), length);
}

int MPI_Comm_rank(MPI_Comm comm, int* own) { return give(communicator(comm, __func__).own, own); }
int MPI_Comm_size(MPI_Comm comm, int* size) {
  return give(communicator(comm, __func__).size(), size);
}
int MPI_Comm_dup(MPI_Comm comm, MPI_Comm* copy) { return MPI_Comm_split(comm, 0, 0, copy); }
int MPI_Comm_free(MPI_Comm* comm) { return give(MPI_COMM_NULL, comm); }

int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm* part) {
  Communicator& whole = communicator(comm, __func__);
  using Wish = std::array<int, 3>;
  const Wish own{colour, key, whole.own};
  std::vector<Wish> wishes(whole.size());
  MPI_Allgather(&own, sizeof own, MPI_BYTE, wishes.data(), sizeof own, MPI_BYTE, comm);
  std::ranges::sort(wishes);
  Communicator made{tw::detail::split_mix(tw::detail::split_mix(whole.context) + ++whole.children),
                    {}};
  for (const Wish& wish : wishes) {
    if (wish == own) made.own = made.size();
    if (wish[0] == colour) made.ranks.push_back(whole.ranks[wish[2]]);
  }
  mpi().communicators.push_back(made);
  return give(
      colour != MPI_UNDEFINED ? static_cast<int>(mpi().communicators.size()) - 1 : MPI_COMM_NULL,
      part);
}

int MPI_Type_size(MPI_Datatype type, int* bytes) {
  return give(static_cast<int>(size_of(type)), bytes);
}
int MPI_Type_commit(MPI_Datatype*) { return MPI_SUCCESS; }
int MPI_Type_free(MPI_Datatype* type) { return give(MPI_DATATYPE_NULL, type); }

int MPI_Type_create_hindexed(int count, const int* lengths, const MPI_Aint* offsets,
                             MPI_Datatype item, MPI_Datatype* type) {
  Layout layout;
  for (int i = 0; i < count; ++i)
    for_each_stretch(lengths[i], item, [&](MPI_Aint at, size_t bytes) {
      layout.emplace_back(offsets[i] + at, bytes);
    });
  mpi().layouts.push_back(layout);
  return give(first_derived + static_cast<int>(mpi().layouts.size()) - 1, type);
}

int MPI_Type_contiguous(int count, MPI_Datatype item, MPI_Datatype* type) {
  const MPI_Aint start = 0;
  return MPI_Type_create_hindexed(1, &count, &start, item, type);
}

int MPI_Send(const void* from, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  const Communicator& all = communicator(comm, __func__);
  rank->send({all.context, all.ranks.at(to), tag, packed(from, count, type)});
  return MPI_SUCCESS;
}

int MPI_Recv(void* to, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
             MPI_Status* status) {
  const Communicator& all = communicator(comm, __func__);
  const Letter got =
      rank->receive({all.context, from != MPI_ANY_SOURCE ? all.ranks.at(from) : -1, tag}, __func__);
  unpack(got.bytes, to, count, type);
  const auto sender = static_cast<int>(std::ranges::find(all.ranks, got.rank) - all.ranks.begin());
  if (status != MPI_STATUS_IGNORE) *status = {sender, got.tag, MPI_SUCCESS, got.bytes.size()};
  return MPI_SUCCESS;
}

int MPI_Get_count(const MPI_Status* status, MPI_Datatype type, int* count) {
  return give(static_cast<int>(status->bytes / size_of(type)), count);
}
