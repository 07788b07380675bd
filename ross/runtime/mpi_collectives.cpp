// Each collective call gathers on one rank, or scatters from it, or both.
#include <algorithm>
#include <functional>

#include "ross/runtime/mpi.hpp"

namespace tw::ross {
namespace {

/// Ranks that make different calls wait for each other, and that is reported.
Letter letter_for(const Communicator& all, int other, const char* call) {
  return {all.context ^ std::hash<std::string_view>()(call), all.ranks.at(other), 0};
}

void pass(const Communicator& all, int to, std::string_view bytes, const char* call) {
  Letter letter = letter_for(all, to, call);
  letter.bytes = bytes;
  rank->send(letter);
}

template <class T>
T combined(T a, T b, MPI_Op op) {
  if constexpr (!std::is_arithmetic_v<T>) {
    if (op == MPI_MINLOC) return std::min(a, b);
    if (op == MPI_MAXLOC) return a.first != b.first ? std::max(a, b) : std::min(a, b);
  } else {
    const auto of_two = [](auto value) { return static_cast<T>(value); };
    if (op == MPI_SUM) return of_two(+a + +b);
    if (op == MPI_PROD) return of_two(std::multiplies()(+a, +b));
    if (op == MPI_MIN) return std::min(a, b);
    if (op == MPI_MAX) return std::max(a, b);
    if (op == MPI_LAND) return of_two(a != 0 && b != 0);
    if (op == MPI_LOR) return of_two(a != 0 || b != 0);
    if (op == MPI_LXOR) return of_two((a != 0) != (b != 0));
  }
  if constexpr (std::is_integral_v<T>) {
    if (op == MPI_BAND) return static_cast<T>(a & b);
    if (op == MPI_BOR) return static_cast<T>(a | b);
    if (op == MPI_BXOR) return static_cast<T>(a ^ b);
  }
  fail("gave MPI an operation that does not suit the datatype");
}

/// On the root, the result over the first rank, the first two, and so on.
std::vector<std::string> reduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op,
                                int root, MPI_Comm comm, const char* call) {
  std::vector<std::string> parts =
      gather(comm, root, packed(from != MPI_IN_PLACE ? from : to, count, type), call);
  with_type(type, [&]<class T>(std::type_identity<T>) {
    for (size_t i = 1; i < parts.size(); ++i) {
      if (parts[i].size() != parts[0].size())
        fail(text_of("gave %s another count than other ranks did", call));
      auto* const own = reinterpret_cast<T*>(parts[i].data());
      const auto* const before = reinterpret_cast<const T*>(parts[i - 1].data());
      for (int item = 0; item < count; ++item) own[item] = combined(before[item], own[item], op);
    }
  });
  return parts;
}

/// The part of a buffer that belongs to each rank.
struct Shares {
  const void* buffer;
  MPI_Datatype type;
  int each;
  const int* counts = nullptr;
  const int* places = nullptr;

  int count(int i) const { return counts != nullptr ? counts[i] : each; }
  char* at(int i) const {
    return static_cast<char*>(const_cast<void*>(buffer)) +
           (places != nullptr ? places[i] : i * each) * extent_of(type);
  }
  std::string of(int i) const { return packed(at(i), count(i), type); }
};

/// With no root, all ranks get the parts.
int gather_into(const Shares& to, const void* from, int count, MPI_Datatype type,
                std::optional<int> root, MPI_Comm comm, const char* call) {
  const std::string own =
      from != MPI_IN_PLACE ? packed(from, count, type) : to.of(communicator(comm, call).own);
  int i = 0;
  for (const std::string& part :
       root ? gather(comm, *root, own, call) : gather_on_all(comm, own, call)) {
    unpack(part, to.at(i), to.count(i), to.type);
    ++i;
  }
  return MPI_SUCCESS;
}

int scatter_from(const Shares& from, void* to, int count, MPI_Datatype type, int root,
                 MPI_Comm comm, const char* call) {
  const Communicator& all = communicator(comm, call);
  std::vector<std::string> parts;
  for (int i = 0; all.own == root && i < all.size(); ++i) parts.push_back(from.of(i));
  const std::string own = scatter(comm, root, parts, call);
  if (to != MPI_IN_PLACE) unpack(own, to, count, type);
  return MPI_SUCCESS;
}

}  // namespace

std::vector<std::string> gather(MPI_Comm comm, int root, std::string_view own, const char* call) {
  const Communicator& all = communicator(comm, call);
  pass(all, root, own, call);
  std::vector<std::string> parts;
  for (int i = 0; all.own == root && i < all.size(); ++i)
    parts.emplace_back(rank->receive(letter_for(all, i, call), call).bytes);
  return parts;
}

std::string scatter(MPI_Comm comm, int root, const std::vector<std::string>& parts,
                    const char* call) {
  const Communicator& all = communicator(comm, call);
  for (int i = 0; all.own == root && i < all.size(); ++i)
    pass(all, i, parts[parts.size() == 1 ? 0 : i], call);
  return std::string(rank->receive(letter_for(all, root, call), call).bytes);
}

std::vector<std::string> gather_on_all(MPI_Comm comm, std::string_view own, const char* call) {
  std::string joined;
  for (const std::string& part : gather(comm, 0, own, call)) {
    const size_t size = part.size();
    joined.append(reinterpret_cast<const char*>(&size), sizeof size).append(part);
  }
  joined = scatter(comm, 0, {joined}, call);
  std::vector<std::string> parts;
  for (size_t at = 0, size = 0; at != joined.size(); at += size) {
    at += joined.copy(reinterpret_cast<char*>(&size), sizeof size, at);
    parts.push_back(joined.substr(at, size));
  }
  return parts;
}

}  // namespace tw::ross

using namespace tw::ross;

int MPI_Barrier(MPI_Comm comm) {
  scatter(comm, 0, gather(comm, 0, {}, __func__), __func__);
  return MPI_SUCCESS;
}

int MPI_Bcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  unpack(scatter(comm, root, {packed(data, count, type)}, __func__), data, count, type);
  return MPI_SUCCESS;
}

int MPI_Reduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op, int root,
               MPI_Comm comm) {
  const std::vector<std::string> parts = reduce(from, to, count, type, op, root, comm, __func__);
  if (!parts.empty()) unpack(parts.back(), to, count, type);
  return MPI_SUCCESS;
}

int MPI_Allreduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  std::vector<std::string> parts = reduce(from, to, count, type, op, 0, comm, __func__);
  if (!parts.empty()) parts = {parts.back()};
  unpack(scatter(comm, 0, parts, __func__), to, count, type);
  return MPI_SUCCESS;
}

int MPI_Scan(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  unpack(scatter(comm, 0, reduce(from, to, count, type, op, 0, comm, __func__), __func__), to,
         count, type);
  return MPI_SUCCESS;
}

int MPI_Exscan(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  std::vector<std::string> parts = reduce(from, to, count, type, op, 0, comm, __func__);
  parts.emplace(parts.begin());
  unpack(scatter(comm, 0, parts, __func__), to, count, type);
  return MPI_SUCCESS;
}

int MPI_Gather(const void* from, int count, MPI_Datatype type, void* to, int each,
               MPI_Datatype to_type, int root, MPI_Comm comm) {
  return gather_into({to, to_type, each}, from, count, type, root, comm, __func__);
}

int MPI_Gatherv(const void* from, int count, MPI_Datatype type, void* to, const int* counts,
                const int* places, MPI_Datatype to_type, int root, MPI_Comm comm) {
  return gather_into({to, to_type, 0, counts, places}, from, count, type, root, comm, __func__);
}

int MPI_Allgather(const void* from, int count, MPI_Datatype type, void* to, int each,
                  MPI_Datatype to_type, MPI_Comm comm) {
  return gather_into({to, to_type, each}, from, count, type, {}, comm, __func__);
}

int MPI_Allgatherv(const void* from, int count, MPI_Datatype type, void* to, const int* counts,
                   const int* places, MPI_Datatype to_type, MPI_Comm comm) {
  return gather_into({to, to_type, 0, counts, places}, from, count, type, {}, comm, __func__);
}

int MPI_Scatter(const void* from, int each, MPI_Datatype type, void* to, int count,
                MPI_Datatype to_type, int root, MPI_Comm comm) {
  return scatter_from({from, type, each}, to, count, to_type, root, comm, __func__);
}

int MPI_Scatterv(const void* from, const int* counts, const int* places, MPI_Datatype type,
                 void* to, int count, MPI_Datatype to_type, int root, MPI_Comm comm) {
  return scatter_from({from, type, 0, counts, places}, to, count, to_type, root, comm, __func__);
}

int MPI_Alltoall(const void* from, int each, MPI_Datatype type, void* to, int count,
                 MPI_Datatype to_type, MPI_Comm comm) {
  const Communicator& all = communicator(comm, __func__);
  const Shares got{to, to_type, count};
  const Shares sent = from != MPI_IN_PLACE ? Shares{from, type, each} : got;
  for (int i = 0; i < all.size(); ++i) pass(all, i, sent.of(i), __func__);
  for (int i = 0; i < all.size(); ++i)
    unpack(rank->receive(letter_for(all, i, __func__), __func__).bytes, got.at(i), count, to_type);
  return MPI_SUCCESS;
}
