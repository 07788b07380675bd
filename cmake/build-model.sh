#!/bin/sh
# A build folder has a link to this, lib/twstudy/models/NAME.build, for each built-in model. twstudy
# runs it when it is asked for a model that has not been compiled yet.
cd "$(dirname "$0")/../../.." || exit
exec 9>>lock
flock 9 2>/dev/null  # the lock of scripts/setup.sh; some file systems have none
exec cmake --build . --target "model.$(basename "$0" .build)" -j 2
