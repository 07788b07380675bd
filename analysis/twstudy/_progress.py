import sys
import time


class Progress:
    """A line on standard error, once the work has taken a while. A terminal has it redrawn."""

    def __init__(self, enabled: bool = False) -> None:
        self.enabled = enabled
        self.on_terminal = enabled and sys.stderr.isatty()
        self.next_time = time.monotonic() + (1 if self.on_terminal else 5)
        self.showing = False

    def show(self, text: str) -> None:
        if not self.enabled or time.monotonic() < self.next_time:
            return
        self.next_time = time.monotonic() + (0.2 if self.on_terminal else 5)
        self.showing = self.on_terminal
        sys.stderr.write(f"\r\033[K{text}" if self.on_terminal else f"twstudy: {text}\n")
        sys.stderr.flush()

    def clear(self) -> None:
        if self.showing:
            sys.stderr.write("\r\033[K")
        self.showing = False


SILENT = Progress()
