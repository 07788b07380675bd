// What the files of MPI share.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "ross/runtime/runtime.hpp"

namespace tw::ross {

struct Communicator {
  std::uint64_t context = 0;  // the same on all its ranks, and on no other communicator
  std::vector<int> ranks;     // in the world
  int own = 0;
  std::uint64_t children = 0;

  int size() const { return static_cast<int>(ranks.size()); }
};

Communicator& communicator(MPI_Comm comm, const char* call);

/// Calls `visit` with the std::type_identity of a type that is not derived.
template <class Visit>
void with_type(MPI_Datatype type, Visit visit) {
  const auto try_each = [&]<class... Types>() {
    MPI_Datatype each = MPI_DATATYPE_NULL;
    return ((++each == type ? visit(std::type_identity<Types>()), true : false) || ...);
  };
  using std::pair;
  if (!try_each
           .template operator()<char, int8_t, uint8_t, int16_t, uint16_t, int32_t, uint32_t,
                                int64_t, uint64_t, bool, float, double, long double, pair<int, int>,
                                pair<long, int>, pair<float, int>, pair<double, int>>())
    fail("gave MPI a datatype that it cannot use there");
}

/// From one item to the next in memory, and the bytes of one in a message.
size_t extent_of(MPI_Datatype type);
size_t size_of(MPI_Datatype type);

std::string packed(const void* from, int count, MPI_Datatype type);
void unpack(std::string_view bytes, void* to, int count, MPI_Datatype type);

/// On the root, what each rank has given. Empty on the others.
std::vector<std::string> gather(MPI_Comm comm, int root, std::string_view own, const char* call);

/// Each rank gets the root's `parts[rank]`, or all get its only one.
std::string scatter(MPI_Comm comm, int root, const std::vector<std::string>& parts,
                    const char* call);

std::vector<std::string> gather_on_all(MPI_Comm comm, std::string_view own, const char* call);

}  // namespace tw::ross
