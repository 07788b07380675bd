"""Sorts points into panels. In a panel, only the mode, the host and the x axis vary."""

from dataclasses import dataclass, field
from typing import Iterable, Sequence

from ._columns import TIMINGS, is_number, label, order, settings_text
from ._settings import HUGE_PAGES, PE, Value
from ._summary import Point
from ._switches import BUFFERS, KERNEL_SETTINGS, SWITCHES, step_of


@dataclass
class Panel:
    title: str
    points: list[Point] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def x_of(point: Point, x: str) -> Value:
    if x == SWITCHES:
        return step_of(point.settings)
    return point.mode if x == "mode" else point.settings.get(x)


def varying(points: Sequence[Point]) -> list[str]:
    """The settings that have more than one value among the points that have them.

    The model and its parameters come first, as the others are often chosen to suit those.
    """
    values: dict[str, set[Value]] = {}
    alike: dict[tuple[str, ...], list[Iterable[Value]]] = {}
    for point in points:
        alike.setdefault(tuple(point.settings), []).append(point.settings.values())
    for names, rows in alike.items():
        for key, column in zip(names, zip(*rows)):
            values.setdefault(key, set()).update(column)
    keys = [key for key, seen in values.items() if len(seen) > 1]
    return sorted(keys, key=lambda key: (key != "model", not key.startswith("params.")))


def follows(points: Sequence[Point], key: str, leaders: Sequence[str]) -> bool:
    """Whether the leaders' values fix that of `key`."""
    seen: dict[tuple[Value, ...], Value] = {}
    return all(
        seen.setdefault(tuple(x_of(point, leader) for leader in leaders), point.settings.get(key))
        == point.settings.get(key)
        for point in points
    )


def best_axis(points: Sequence[Point]) -> str:
    """PEs if they vary, or else the numeric setting that is most likely the study's subject."""

    def rank(key: str) -> tuple[bool, ...]:
        return (
            key != PE,
            key != "procs",
            not key.startswith("params."),
            key != "state_bytes",
            key.endswith("seed"),
        )

    changing = varying(points)
    numeric = [
        key
        for key in changing
        if all(is_number(point.settings.get(key)) for point in points)
        and not ("model" in changing and follows(points, key, ["model"]))
    ]
    kernels_vary = any(key in KERNEL_SETTINGS for key in changing)
    return min(numeric, key=rank, default=SWITCHES if kernels_vary else "mode")


def _choosing(points: Sequence[Point], key: str, x: str) -> Sequence[Point]:
    """Those that could choose the setting. The others go into the same panel."""
    if key == BUFFERS and x == SWITCHES:
        return [point for point in points if point.settings["config.kernel"] == "classic"]
    if key == BUFFERS or key in KERNEL_SETTINGS:
        return [point for point in points if point.mode != "seq"]
    return points


def panels_of(points: Sequence[Point], x: str, y: str) -> list[Panel]:
    """Points that cannot show scaling are left out of a plot against PEs, with a note."""
    facets: list[str] = []
    tied = []
    for key in varying(points):
        is_on_x = key == x or (x == SWITCHES and key in KERNEL_SETTINGS)
        if is_on_x or follows(_choosing(points, key, x), key, ["model"] * ("model" in facets)):
            continue
        if x != "mode" and key != "model" and follows(points, key, [x]):
            tied.append(key)
        elif not facets or not follows(points, key, facets):
            facets.append(key)
    setups = [part for part in range(3) if len({point.setup[part] for point in points}) > 1]

    panels: dict[tuple[object, ...], Panel] = {}
    for point in points:
        named = [(key, point.settings[key]) for key in facets if key in point.settings]
        apart = point.oversubscribed and x != "procs"
        place = (*(order(point.settings.get(key)) for key in facets), point.setup, apart)
        if place not in panels:
            parts = [
                settings_text(named),
                *(point.setup[part] for part in setups),
                "oversubscribed" * apart,
            ]
            panels[place] = Panel("; ".join(filter(None, parts)))
        panels[place].points.append(point)

    for panel in panels.values():
        if tied:
            verb = "changes" if len(tied) == 1 else "change"
            panel.notes.append(f"{' and '.join(map(label, tied))} {verb} with {label(x)}")
        if x != HUGE_PAGES and len({point.page_bytes for point in panel.points}) > 1:
            panel.notes.append("these runs have pages of different sizes; set --huge-pages")
        if x == "procs":
            _drop_oversubscribed(panel, y)
    return [panels[place] for place in sorted(panels)]


def _drop_oversubscribed(panel: Panel, y: str) -> None:
    crowded = sorted(
        {point.settings["procs"] for point in panel.points if point.oversubscribed}, key=order
    )
    if not crowded:
        return
    counts = ", ".join(map(str, crowded)) if len(crowded) < 7 else f"{crowded[0]} to {crowded[-1]}"
    if y in TIMINGS or panel.points[0].setup.source.startswith("measured"):
        panel.points = [point for point in panel.points if not point.oversubscribed]
        panel.notes.append(f"not drawn: {counts} PEs, which were oversubscribed")
    else:
        panel.notes.append(f"{counts} PEs were oversubscribed")
