// An MPI_File is a descriptor, and each rank has its own.
#include <fcntl.h>
#include <sys/stat.h>

#include "ross/runtime/mpi.hpp"

namespace tw::ross {
namespace {

int error_if(bool has_failed) { return has_failed ? errno : MPI_SUCCESS; }

int transferred(ssize_t bytes, MPI_Status* status) {
  if (status != MPI_STATUS_IGNORE) *status = {0, 0, MPI_SUCCESS, static_cast<size_t>(bytes)};
  return error_if(bytes < 0);
}

}  // namespace

}  // namespace tw::ross

using namespace tw::ross;

/// The first rank creates it.
int MPI_File_open(MPI_Comm comm, const char* name, int mode, MPI_Info, MPI_File* file) {
  const auto flag = [&](int of_mpi, int own) { return (mode & of_mpi) != 0 ? own : 0; };
  const int access = flag(MPI_MODE_WRONLY, O_WRONLY) | flag(MPI_MODE_RDWR, O_RDWR);
  const bool is_first = communicator(comm, __func__).own == 0;
  *file =
      is_first
          ? open(name, access | flag(MPI_MODE_CREATE, O_CREAT) | flag(MPI_MODE_EXCL, O_EXCL), 0666)
          : MPI_FILE_NULL;
  int error = error_if(*file < 0);
  MPI_Bcast(&error, 1, MPI_INT, 0, comm);
  return is_first || error != MPI_SUCCESS ? error : error_if((*file = open(name, access)) < 0);
}

int MPI_File_close(MPI_File* file) {
  return error_if(close(std::exchange(*file, MPI_FILE_NULL)) != 0);
}

int MPI_File_get_size(MPI_File file, MPI_Offset* size) {
  struct stat status {};
  const int error = error_if(fstat(file, &status) != 0);
  *size = status.st_size;
  return error;
}

int MPI_File_read_at(MPI_File file, MPI_Offset at, void* to, int count, MPI_Datatype type,
                     MPI_Status* status) {
  std::string bytes(count * size_of(type), '\0');
  const ssize_t read = pread(file, bytes.data(), bytes.size(), at);
  if (read > 0) unpack(std::string_view(bytes).substr(0, read), to, count, type);
  return transferred(read, status);
}

int MPI_File_read(MPI_File file, void* to, int count, MPI_Datatype type, MPI_Status* status) {
  const auto bytes = static_cast<off_t>(count * size_of(type));
  return MPI_File_read_at(file, lseek(file, bytes, SEEK_CUR) - bytes, to, count, type, status);
}

int MPI_File_write_at(MPI_File file, MPI_Offset at, const void* from, int count, MPI_Datatype type,
                      MPI_Status* status) {
  const std::string bytes = packed(from, count, type);
  return transferred(pwrite(file, bytes.data(), bytes.size(), at), status);
}
