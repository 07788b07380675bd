"""How lines, bars and texts look in every figure."""

import textwrap
from typing import Any, NamedTuple, Sequence

from ._columns import setting_text, size_text
from ._errors import one_line
from ._settings import Value
from ._switches import SWITCHES, names_of

PANEL_INCHES = (5.6, 3.9)
LETTER_WIDTH = 0.58  # of the font's size, on average


class Style(NamedTuple):
    colour: Any
    marker: str = "s"
    dashes: Any = "none"
    filled: bool = True
    half: str = "full"  # of the marker, that is filled

    def of_line(self) -> dict[str, Any]:
        return {
            "color": self.colour,
            "marker": self.marker,
            "linestyle": self.dashes,
            "markerfacecolor": self.colour if self.filled else "none",
            "markerfacecoloralt": "white",
            "fillstyle": self.half,
        }


Legend = tuple[tuple[str, Style], ...]

# Okabe and Ito's colours. Marker and dashes tell the modes apart in grey: saving state is hollow.
STYLES = {
    "seq": Style("#000000", "*", "-", True),
    "none": Style("#777777", "x", ":", True),
    "conservative": Style("#56b4e9", "d", "-", True),
    "css": Style("#d55e00", "s", "--", False),
    "pss": Style("#e69f00", "D", "-.", False),
    "iss": Style("#cc79a7", "v", ":", False),
    "rc": Style("#0072b2", "o", "-", True),
    "rcc": Style("#009e73", "^", (0, (6, 1)), True),
    "janus": Style("#000000", "h", "-.", True),
    "stream": Style("#e69f00", "<", "--", True),
    "prc": Style("#009e73", ">", "-.", True),
    "lookback": Style("#cc79a7", "X", (0, (3, 1)), True),
}
OTHER_STYLE = Style("#999933", "P", "-", True)
# A series with substitutions has its mode's colour and marker, but sparse dots and one half filled.
SUBSTITUTED_DASHES = (0, (1, 3))
HALVES = ("left", "right", "top", "bottom")

# For lines that are not modes, in order. Neighbours differ in grey too.
IN_TURN = [
    STYLES[mode]
    for mode in "rc css rcc iss pss conservative janus none prc stream lookback seq".split()
]


def fitted(text: str, width: float) -> str:
    """Users' text is never mathematics."""
    lines = textwrap.fill(one_line(text), max(8, int(width)), max_lines=4, placeholder="…")
    return lines.replace("$", r"\$")


def ticks(x: str, values: Sequence[Value]) -> list[str]:
    if x == SWITCHES:
        return [fitted(name, 10) for name in names_of(values)]
    text = size_text if x.endswith(("_bytes", "_interval")) else setting_text
    return [fitted(text(value), 14) for value in values]
