/* The part of MPI that ROSS programs use around a run. Its ranks are threads of one process. */
#ifndef TWSTUDY_MPI_H
#define TWSTUDY_MPI_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef int MPI_Comm, MPI_Datatype, MPI_Op, MPI_Info, MPI_File;
typedef long MPI_Aint;
typedef long long MPI_Offset;
typedef struct MPI_Status {
  int MPI_SOURCE, MPI_TAG, MPI_ERROR;
  size_t bytes;
} MPI_Status;

/* Any other error is a value of errno. */
#define MPI_SUCCESS 0
#define MPI_VERSION 2
#define MPI_SUBVERSION 0
#define MPI_IN_PLACE ((void*)1)
#define MPI_BOTTOM ((void*)0)
#define MPI_STATUS_IGNORE ((MPI_Status*)0)

enum { MPI_COMM_NULL, MPI_COMM_WORLD, MPI_COMM_SELF };
enum { MPI_ANY_SOURCE = -1, MPI_ANY_TAG = -1, MPI_UNDEFINED = -2 };
enum { MPI_INFO_NULL = 0, MPI_FILE_NULL = -1 };
enum { MPI_MAX_ERROR_STRING = 256, MPI_MAX_PROCESSOR_NAME = 256 };
enum { MPI_THREAD_SINGLE, MPI_THREAD_FUNNELED, MPI_THREAD_SERIALIZED, MPI_THREAD_MULTIPLE };
enum {
  MPI_MODE_RDONLY = 1,
  MPI_MODE_WRONLY = 2,
  MPI_MODE_RDWR = 4,
  MPI_MODE_CREATE = 8,
  MPI_MODE_EXCL = 16
};
enum {
  MPI_SUM = 1,
  MPI_PROD,
  MPI_MIN,
  MPI_MAX,
  MPI_LAND,
  MPI_LOR,
  MPI_LXOR,
  MPI_BAND,
  MPI_BOR,
  MPI_BXOR,
  MPI_MINLOC,
  MPI_MAXLOC
};

enum {
  MPI_DATATYPE_NULL,
  MPI_CHAR,
  MPI_INT8_T,
  MPI_UINT8_T,
  MPI_INT16_T,
  MPI_UINT16_T,
  MPI_INT32_T,
  MPI_UINT32_T,
  MPI_INT64_T,
  MPI_UINT64_T,
  MPI_C_BOOL,
  MPI_FLOAT,
  MPI_DOUBLE,
  MPI_LONG_DOUBLE,
  MPI_2INT,
  MPI_LONG_INT,
  MPI_FLOAT_INT,
  MPI_DOUBLE_INT,

  MPI_SIGNED_CHAR = MPI_INT8_T,
  MPI_UNSIGNED_CHAR = MPI_UINT8_T,
  MPI_BYTE = MPI_UINT8_T,
  MPI_SHORT = MPI_INT16_T,
  MPI_UNSIGNED_SHORT = MPI_UINT16_T,
  MPI_INT = MPI_INT32_T,
  MPI_UNSIGNED = MPI_UINT32_T,
  MPI_LONG = MPI_INT64_T,
  MPI_LONG_LONG = MPI_INT64_T,
  MPI_LONG_LONG_INT = MPI_INT64_T,
  MPI_UNSIGNED_LONG = MPI_UINT64_T,
  MPI_UNSIGNED_LONG_LONG = MPI_UINT64_T,
  MPI_CXX_BOOL = MPI_C_BOOL
};

int MPI_Init(int* argc, char*** argv);
int MPI_Init_thread(int* argc, char*** argv, int required, int* provided);
int MPI_Initialized(int* flag);
int MPI_Finalize(void);
int MPI_Finalized(int* flag);
int MPI_Abort(MPI_Comm comm, int code);
double MPI_Wtime(void);
int MPI_Get_processor_name(char* name, int* length);
int MPI_Error_string(int error, char* text, int* length);

int MPI_Comm_rank(MPI_Comm comm, int* rank);
int MPI_Comm_size(MPI_Comm comm, int* size);
int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm* part);
int MPI_Comm_dup(MPI_Comm comm, MPI_Comm* copy);
int MPI_Comm_free(MPI_Comm* comm);

int MPI_Type_size(MPI_Datatype type, int* bytes);
int MPI_Type_contiguous(int count, MPI_Datatype item, MPI_Datatype* type);
int MPI_Type_create_hindexed(int count, const int* lengths, const MPI_Aint* offsets,
                             MPI_Datatype item, MPI_Datatype* type);
int MPI_Type_commit(MPI_Datatype* type);
int MPI_Type_free(MPI_Datatype* type);

int MPI_Send(const void* from, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm);
int MPI_Recv(void* to, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
             MPI_Status* status);
int MPI_Get_count(const MPI_Status* status, MPI_Datatype type, int* count);

int MPI_Barrier(MPI_Comm comm);
int MPI_Bcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm comm);
int MPI_Reduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op, int root,
               MPI_Comm comm);
int MPI_Allreduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm);
int MPI_Scan(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm);
int MPI_Exscan(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm);
int MPI_Gather(const void* from, int count, MPI_Datatype type, void* to, int each,
               MPI_Datatype to_type, int root, MPI_Comm comm);
int MPI_Gatherv(const void* from, int count, MPI_Datatype type, void* to, const int* counts,
                const int* places, MPI_Datatype to_type, int root, MPI_Comm comm);
int MPI_Allgather(const void* from, int count, MPI_Datatype type, void* to, int each,
                  MPI_Datatype to_type, MPI_Comm comm);
int MPI_Allgatherv(const void* from, int count, MPI_Datatype type, void* to, const int* counts,
                   const int* places, MPI_Datatype to_type, MPI_Comm comm);
int MPI_Scatter(const void* from, int each, MPI_Datatype type, void* to, int count,
                MPI_Datatype to_type, int root, MPI_Comm comm);
int MPI_Scatterv(const void* from, const int* counts, const int* places, MPI_Datatype type,
                 void* to, int count, MPI_Datatype to_type, int root, MPI_Comm comm);
int MPI_Alltoall(const void* from, int each, MPI_Datatype type, void* to, int count,
                 MPI_Datatype to_type, MPI_Comm comm);

int MPI_File_open(MPI_Comm comm, const char* name, int mode, MPI_Info info, MPI_File* file);
int MPI_File_close(MPI_File* file);
int MPI_File_get_size(MPI_File file, MPI_Offset* size);
int MPI_File_read(MPI_File file, void* to, int count, MPI_Datatype type, MPI_Status* status);
int MPI_File_read_at(MPI_File file, MPI_Offset at, void* to, int count, MPI_Datatype type,
                     MPI_Status* status);
int MPI_File_write_at(MPI_File file, MPI_Offset at, const void* from, int count, MPI_Datatype type,
                      MPI_Status* status);
#define MPI_File_read_all MPI_File_read
#define MPI_File_read_at_all MPI_File_read_at
#define MPI_File_write_at_all MPI_File_write_at

#ifdef __cplusplus
}
#endif
#endif
