/* A part of ROSS's header that programs also include by name. */
#include "ross.h"
