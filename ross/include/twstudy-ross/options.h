/* A program's options, which tw_init takes out of its arguments. */
#ifndef TWSTUDY_ROSS_OPTIONS_H
#define TWSTUDY_ROSS_OPTIONS_H

#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum tw_opttype {
  TWOPTTYPE_END,
  TWOPTTYPE_GROUP,
  TWOPTTYPE_ULONG,
  TWOPTTYPE_ULONGLONG,
  TWOPTTYPE_UINT,
  TWOPTTYPE_STIME,
  TWOPTTYPE_DOUBLE,
  TWOPTTYPE_CHAR,
  TWOPTTYPE_FLAG,
  TWOPTTYPE_ARGSFILE
} tw_opttype;

typedef struct tw_optdef {
  tw_opttype type;
  const char* name;
  const char* help;
  void* value;
} tw_optdef;

#define TWSTUDY_OPTION(type, name, variable, help) \
  { TWOPTTYPE_##type, name, help, (void*)&(variable) }
#define TWOPT_ULONG(name, variable, help) TWSTUDY_OPTION(ULONG, name, variable, help)
#define TWOPT_ULONGLONG(name, variable, help) TWSTUDY_OPTION(ULONGLONG, name, variable, help)
#define TWOPT_UINT(name, variable, help) TWSTUDY_OPTION(UINT, name, variable, help)
#define TWOPT_STIME(name, variable, help) TWSTUDY_OPTION(STIME, name, variable, help)
#define TWOPT_DOUBLE(name, variable, help) TWSTUDY_OPTION(DOUBLE, name, variable, help)
#define TWOPT_FLAG(name, variable, help) TWSTUDY_OPTION(FLAG, name, variable, help)
#define TWOPT_CHAR(name, variable, help) TWSTUDY_OPTION(CHAR, name, variable, help)
#define TWOPT_ARGSFILE(name, variable, help) TWSTUDY_OPTION(ARGSFILE, name, variable, help)
#define TWOPT_GROUP(title) \
  { TWOPTTYPE_GROUP, NULL, title, NULL }
#define TWOPT_END() \
  { TWOPTTYPE_END, NULL, NULL, NULL }

void tw_opt_add(const tw_optdef* options);
void tw_opt_parse(int* argc, char*** argv);
void tw_opt_settings(FILE* file);

#ifdef __cplusplus
}
#endif
#endif
