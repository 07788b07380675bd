import math
import sys
import time


class Progress:
    """A line on standard error, once the work has taken a while. A terminal has it redrawn."""

    due = math.inf  # only a command starts it
    showing = False

    def start(self) -> None:
        self.due = time.monotonic() + (1 if sys.stderr.isatty() else 5)

    def show(self, text: str) -> None:
        if time.monotonic() >= self.due:
            self.showing = sys.stderr.isatty()
            self.due = time.monotonic() + (0.2 if self.showing else 5)
            sys.stderr.write(f"\r\033[K{text}" if self.showing else f"twstudy: {text}\n")
            sys.stderr.flush()

    def clear(self) -> None:
        if self.showing:
            sys.stderr.write("\r\033[K")
        self.showing = False


PROGRESS = Progress()
