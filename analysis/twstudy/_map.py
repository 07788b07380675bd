"""Draws the fastest mode over two settings, with a panel for each value of the others."""

import math
import statistics
from typing import Any, Optional, Sequence

from ._columns import factor_text, label, order, settings_text
from ._errors import InputError
from ._panels import follows, varying
from ._races import Race, races_of
from ._settings import WINDOW_ENDS, grouped
from ._styles import OTHER_STYLE, STYLES, fitted, ticks
from ._summary import Point, rules_in

MOST_CELLS = 12  # along a side
MOST_PANELS = 12
_CELL_INCHES = (0.9, 0.56)
_NOTE = (
    "A cell names the fastest mode, with any that the runs cannot tell from it, and mixes their "
    "colours. Below is the lead over the next mode. A * marks a doubtful rate, and a ? runs that "
    "are too few or too short to rank."
)


def map_panels(rates: Sequence[Point], x: str, y: str) -> dict[str, list[Race]]:
    """By their titles. Raises InputError if the rates make no map."""
    races = [
        race
        for race in races_of([point for point in rates if not point.oversubscribed], "")
        if {x, y} <= race.best.settings.keys()
    ]
    winners = [race.best for race in races]
    if x == y or not races:
        raise InputError(
            "a map needs two settings, and two modes that ran as asked on enough CPUs; sweep over "
            "those, and name the settings with --x and --winner-by"
        )
    for axis in (x, y):
        if len({point.settings[axis] for point in winners}) > MOST_CELLS:
            raise InputError(f"a map has at most {MOST_CELLS} values of {label(axis)}; use --where")
    others: list[str] = []
    for key in varying(winners):
        is_own = key in (*rules_in(winners).modes, *WINDOW_ENDS)
        if not is_own and not follows(winners, key, [x, y, *others]):
            others.append(key)
    several = len({(point.host, point.setup) for point in winners}) > 1

    def title(race: Race) -> str:
        point = race.best
        named = settings_text((key, point.settings.get(key)) for key in others)
        return "; ".join(filter(None, [named, *[point.host, *point.setup[1:]] * several]))

    races.sort(key=lambda race: [order(race.best.settings.get(key)) for key in others])
    panels = grouped(races, title)
    if len(panels) > MOST_PANELS:
        raise InputError(f"that would be {len(panels)} maps, of at most {MOST_PANELS}; use --where")
    return panels


def draw_map(
    panels: dict[str, list[Race]],
    x: str,
    y: str,
    title: str = "",
    size: Optional[tuple[float, float]] = None,
    labels: Sequence[Optional[str]] = (None, None),
) -> Any:
    from matplotlib.figure import Figure

    winners = [race.best for races in panels.values() for race in races]
    across, up = (sorted({each.settings[axis] for each in winners}, key=order) for axis in (x, y))
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    width = max(5.0, columns * (_CELL_INCHES[0] * len(across) + 0.7))
    size = size or (width, rows * (_CELL_INCHES[1] * len(up) + 0.9) + 0.3)
    figure = Figure(figsize=size, constrained_layout=True)
    if title:
        figure.suptitle(fitted(title, 10 * size[0]), fontsize=11)
    x_name, y_name = (label(key) if name is None else name for key, name in zip((x, y), labels))
    setattr(figure, "caption", f"The fastest mode, by {x_name} and {y_name}. {_NOTE}")
    for number, (name, races) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, number + 1)
        for race in races:
            settings = race.best.settings
            _draw_cell(axes, race, across.index(settings[x]), up.index(settings[y]))
        axes.set(xlim=(-0.5, len(across) - 0.5), ylim=(-0.5, len(up) - 0.5))
        axes.set(xticks=range(len(across)), xticklabels=ticks(x, across))
        axes.set(yticks=range(len(up)), yticklabels=ticks(y, up))
        axes.set(xlabel=fitted(x_name, 40), ylabel=fitted(y_name, 30) * (number % columns == 0))
        axes.set_title(fitted(name, 48), fontsize=9)
        axes.tick_params(labelsize=8, length=0)
        for spine in axes.spines.values():
            spine.set_visible(False)
    return figure


def _draw_cell(axes: Any, race: Race, column: int, row: int) -> None:
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Rectangle

    best = sorted(race.level, key=lambda point: order(point.mode))
    text, colours = "?" if race.doubt else "all level", [to_rgb("#cccccc")]
    if race.has_loser and not race.doubt:
        names = fitted(" ".join(point.mode for point in best), 14)
        text = f"{names}\n{factor_text(race.lead.value)}× {race.rival.mode}"
        colours = [to_rgb(STYLES.get(point.asked_mode, OTHER_STYLE).colour) for point in best]
    mixed = [statistics.fmean(part) for part in zip(*colours)]
    axes.add_patch(Rectangle((column - 0.48, row - 0.48), 0.96, 0.96, facecolor=mixed, alpha=0.45))
    axes.text(column, row, text + "*" * bool(race.best.flags), ha="center", va="center", size=8)
