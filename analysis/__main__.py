"""What the program twstudy runs for the commands of the analysis."""

import sys

from twstudy._cli import main

sys.exit(main(sys.argv[1:]))
