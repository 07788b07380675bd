"""What twstudy export, plot and report run."""

import sys

from twstudy._cli import main

sys.exit(main(sys.argv[1:]))
