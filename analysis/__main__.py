"""What the program twstudy runs for the commands of the analysis."""

import sys

if sys.version_info < (3, 9):
    sys.exit("twstudy: %s is older than 3.9; set TWSTUDY_PYTHON to another" % sys.executable)

from twstudy._cli import main

sys.exit(main(sys.argv[1:]))
