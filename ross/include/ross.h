/* What twstudy offers to a program that was written for ROSS. docs/ross.md describes it. */
#ifndef TWSTUDY_ROSS_H
#define TWSTUDY_ROSS_H

/* Programs count on getting these. */
#include <assert.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/types.h>
#include <time.h>
#include <unistd.h>

#include "mpi.h"
#include "twstudy-ross/events.h"
#include "twstudy-ross/not-offered.h"
#include "twstudy-ross/options.h"
#include "twstudy-ross/random.h"
#include "twstudy-ross/setup.h"
#include "twstudy-ross/types.h"

#endif
