"""Turns a panel of points into a chart: its lines, its axes, and the notes for its caption."""

import math
from typing import Mapping, NamedTuple, Optional, Sequence, cast

from ._columns import is_number, label, option_of, order, settings_text
from ._errors import InputError
from ._flags import FLAGS, SUBSTITUTIONS, explanations, flag_text
from ._panels import Panel, varying, x_of
from ._settings import Value, grouped
from ._statistics import EXACT_IN_FLOAT
from ._styles import HALVES, IN_TURN, OTHER_STYLE, STYLES, SUBSTITUTED_DASHES, Style, ticks
from ._summary import Point, known_error, label_of, rules_in, runs_of
from ._switches import SWITCHES, add_up

Span = tuple[float, float, float]  # a value, and the ends of its interval


class Spot(NamedTuple):
    x: Span
    y: Span
    is_flagged: bool = False


class Line(NamedTuple):
    name: str
    style: Style
    spots: list[Spot]
    is_joined: bool = True
    has_bins: bool = False  # then each spot's x goes from one edge to the next


class Axis(NamedTuple):
    name: str
    is_modelled: bool = False
    is_log: bool = False
    ticks: Optional[Mapping[float, str]] = None
    is_scale: bool = True  # or else the ticks are names
    limits: Optional[tuple[float, float]] = None

    def renamed(self, name: Optional[str]) -> "Axis":
        """No name can hide that the values are modelled."""
        if name is None:
            return self._replace(name=self.name + ", log scale" * self.is_log)
        is_unsaid = self.is_modelled and "modelled" not in name.lower()
        return self._replace(name=name + " (modelled)" * is_unsaid)


class Chart(NamedTuple):
    title: str
    metric: str
    x: Axis
    y: Axis
    lines: list[Line]
    notes: list[str]
    is_ratio: bool = False


class Design(NamedTuple):
    """What all charts of one metric share."""

    along: str  # the axis that a line runs along
    y: str
    lines: Sequence[str] = ("mode",)
    ratio_to: Optional[str] = None  # a mode
    log: bool = False
    x_scale: str = "auto"
    x: Optional[str] = None  # a metric, in place of the values of `along`
    x_points: Sequence[Point] = ()


def charts_of(panels: Sequence[Panel], design: Design, styles: dict[str, Style]) -> list[Chart]:
    """`styles` gains those of the lines, by their names, so that one legend serves a figure."""
    painter = _Painter([point for panel in panels for point in panel.points], design, styles)
    return [painter.chart(panel) for panel in panels]


def style_in_turn(name: str, styles: dict[str, Style]) -> Style:
    if name not in styles and len(styles) == len(IN_TURN):
        raise InputError(f"that would be over {len(IN_TURN)} lines; choose among them with --where")
    return styles.setdefault(name, IN_TURN[len(styles) % len(IN_TURN)])


class _Painter:
    def __init__(self, points: Sequence[Point], design: Design, styles: dict[str, Style]) -> None:
        self.design, self.styles = design, styles
        self.x_of_run = {id(run): point for point in design.x_points for run in runs_of(point)}
        self.kinds = sorted({point.substitutions for point in points} - {()})
        shown = [point for point in points if self._is_shown(point)]
        self.is_log = design.log and min((self._y(point)[0] for point in shown), default=0) > 0
        for point in sorted(shown, key=self._line_order):
            self._style(point)

    def chart(self, panel: Panel) -> Chart:
        design = self.design
        points = [point for point in panel.points if self._is_shown(point)]
        values = sorted({x_of(point, design.along) for point in points}, key=order)
        is_scale = all(is_number(v) and abs(cast(float, v)) <= EXACT_IN_FLOAT for v in values)
        places = {value: cast(float, value) if is_scale else i for i, value in enumerate(values)}
        joined = is_scale or (design.along == SWITCHES and add_up(values))
        points.sort(key=lambda point: (self._line_order(point), places[x_of(point, design.along)]))
        lines = [
            Line(
                name * (tuple(design.lines) != (design.along,) or bool(design.x)),
                self._style(own[0]),
                [Spot(self._x(p, places), self._y(p), bool(self._flags(p))) for p in own],
                joined or self._has_own_scale(own),
            )
            for (name, _), own in grouped(points, lambda p: (self._name(p), p.host)).items()
        ]
        name = label_of(design.y, points) + f", over {design.ratio_to}'s" * bool(design.ratio_to)
        y = Axis(name, any(point.modelled for point in points), self.is_log)
        x = self._metric_axis(points) if design.x else self._setting_axis(places, is_scale)
        notes = self._notes(panel, points)
        return Chart(panel.title, design.y, x, y, lines, notes, bool(design.ratio_to))

    def _is_shown(self, point: Point) -> bool:
        has_x = not self.design.x or self._x_point(point) is not None
        return has_x and (not self.design.ratio_to or point.ratio is not None)

    def _x_point(self, point: Point) -> Optional[Point]:
        """The values of two metrics share at least one run."""
        found = (self.x_of_run.get(id(run)) for run in runs_of(point))
        return next(filter(None, found), None)

    def _x(self, point: Point, places: Mapping[Value, float]) -> Span:
        if across := self._x_point(point):
            return float(across.median), float(across.low), float(across.high)
        place = places[x_of(point, self.design.along)]
        return place, place, place

    def _y(self, point: Point) -> Span:
        if not self.design.ratio_to or point.ratio is None:
            return float(point.median), float(point.low), float(point.high)
        return point.ratio, point.ratio_low or point.ratio, point.ratio_high or point.ratio

    def _flags(self, point: Point) -> list[str]:
        """Those that get a star. The name of a line has the substitutions."""
        flags = point.ratio_flags if self.design.ratio_to else point.flags
        own = [flag for flag in flags if flag not in SUBSTITUTIONS]
        return [*own, *(across.flags if (across := self._x_point(point)) else ())]

    def _line_order(self, point: Point) -> list[tuple[int, float, str]]:
        return [order(x_of(point, key)) for key in self.design.lines]

    def _name(self, point: Point) -> str:
        def part(key: str) -> str:
            text = " ".join(ticks(key, [x_of(point, key)])[0].split()).replace(r"\$", "$")
            return text if key == SWITCHES else f"{option_of(key)}={text}"

        return ", ".join(point.mode if key == "mode" else part(key) for key in self.design.lines)

    def _style(self, point: Point) -> Style:
        if tuple(self.design.lines) != ("mode",):
            return style_in_turn(self._name(point), self.styles)
        style = STYLES.get(point.asked_mode, OTHER_STYLE)
        if point.substitutions:
            half = HALVES[self.kinds.index(point.substitutions) % len(HALVES)]
            style = style._replace(dashes=SUBSTITUTED_DASHES, filled=True, half=half)
        return self.styles.setdefault(point.mode, style)

    def _has_own_scale(self, line: Sequence[Point]) -> bool:
        """Of a setting that only its mode has."""
        along = self.design.along
        return along in rules_in(line).modes and all(is_number(x_of(p, along)) for p in line)

    def _setting_axis(self, places: Mapping[Value, float], is_scale: bool) -> Axis:
        along = self.design.along
        adds_up = along == SWITCHES and add_up([*places])
        name = "switches, each added to those on its left" if adds_up else label(along)
        marks = dict(zip(places.values(), ticks(along, [*places])))
        is_log = is_scale and is_log_scale(name, sorted(marks), self.design.x_scale)
        has_few = len(marks) <= 16 or not is_scale
        return Axis(name, False, is_log, marks if has_few else None, is_scale)

    def _metric_axis(self, points: Sequence[Point]) -> Axis:
        across = [each for point in points if (each := self._x_point(point))]
        name = label_of(str(self.design.x), across)
        scale = "linear" if self.design.x_scale == "auto" else self.design.x_scale
        is_log = is_log_scale(name, sorted(point.median for point in across), scale)
        return Axis(name, any(point.modelled for point in across), is_log)

    def _notes(self, panel: Panel, points: Sequence[Point]) -> list[str]:
        design = self.design
        notes = _provenance(points, bool(design.ratio_to)) + known_error(points, design.y)
        if design.x:
            across = [each for point in points if (each := self._x_point(point))]
            notes += [f"along x, {note}" for note in _provenance(across, False)[1:2]]
            notes += known_error(across, design.x)
            notes += [f"a line runs through the values of {label(design.along)}"]
        notes += panel.notes
        for flag in sorted({flag for point in points for flag in self._flags(point)}):
            # The panel has that note, and it only lacks its star.
            notes = [note for note in notes if note not in explanations([flag])]
            notes.append(f"* {flag_text(flag)}: {FLAGS.get(flag, 'see the record')}")
        others = [point for point in panel.points if point.mode != design.ratio_to]
        if design.ratio_to and any(point.ratio is None for point in others):
            notes.append(f"not drawn: points with no {design.ratio_to} run of the same settings")
        if design.x and not all(map(self._x_point, panel.points)):
            notes.append(f"not drawn: points with no value of {label(design.x)}")
        if design.log and not self.is_log and points:
            notes.append("the axis is linear, since some values are 0")
        return notes


def is_log_scale(name: str, places: Sequence[float], scale: str) -> bool:
    """`places` are in order."""
    if scale == "log" and places and places[0] <= 0:
        raise InputError(f"{name} is {places[0]:g} in some runs; use --x-scale linear")
    bunched = len(places) > 2 and 0 < places[0] and places[len(places) // 2] < places[-1] / 3
    return scale == "log" or (scale == "auto" and bunched)


def _provenance(points: Sequence[Point], is_ratio: bool) -> list[str]:
    if not points:
        return []
    fewest = min(points, key=lambda point: (point.runs, point.confidence))
    more = " or more" if any(point.runs > fewest.runs for point in points) else ""
    things = "seeds" if fewest.per_seed else "runs"
    medians = f"medians of {fewest.runs}{more} {things}"
    if fewest.runs == 1 and not more:
        spread = f"{'one seed' if fewest.per_seed else 'single runs'}, with no interval"
    elif is_ratio:
        spread = f"{medians}; bars are 95% intervals, if there are enough"
    else:
        least = min(point.confidence for point in points if point.runs > 1)
        spread = f"{medians}; bars are {math.floor(100 * least)}%{more} confidence intervals"
    source = fewest.setup.source
    if fewest.modelled:
        spread = f"not measured: {source} by the cache model; {spread}"
    else:
        spread += f"; {source}" * source.startswith("measured")
    changing = varying(points)
    fixed = [(key, fewest.settings[key]) for key in ("model", "procs") if key not in changing]
    cpus = dict.fromkeys(str(runs_of(point)[0]["cpu"]) for point in points if not point.modelled)
    setting = "; on ".join(filter(None, [settings_text(fixed), " and ".join(cpus)]))
    hosts = sorted({point.host for point in points})
    apart = [f"a line for each host, never pooled: {', '.join(hosts)}"] * (len(hosts) > 1)
    return [f"with {setting}" if fixed else f"on {setting}" if cpus else "", spread, *apart]
