#!/bin/sh
# A build folder has a link to this, lib/twstudy/build-rcc. twstudy runs it when a model needs rcc.
cd "$(dirname "$0")/../.." || exit
[ -w . ] || exec test -e bin/rcc
exec 9>>lock
flock 9 2>/dev/null  # the lock of scripts/setup.sh; some file systems have none
exec cmake --build . --target rcc -j 2
