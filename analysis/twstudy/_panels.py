"""Sorts points into panels. In a panel, only the lines, the host and the x axis vary."""

from dataclasses import dataclass, field, replace
from typing import Iterable, Sequence, cast

from ._columns import TIMINGS, is_number, label, order, settings_text
from ._flags import explanations
from ._settings import BUFFERS, HUGE_PAGES, KERNEL, PE, SEQ, WINDOW_ENDS, Value
from ._summary import Point, rules_in, runs_of
from ._switches import SWITCHES, step_of


@dataclass
class Panel:
    title: str
    points: list[Point] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def x_of(point: Point, x: str) -> Value:
    if x == SWITCHES:
        return step_of(runs_of(point)[0])
    return point.mode if x == "mode" else point.settings.get(x)


def varying(points: Sequence[Point]) -> list[str]:
    """The settings that have more than one value among the points that have them.

    The model and its parameters come first, as the others are often chosen to suit those. Those
    whose defaults follow others come last, so that a case is named by its kernel and not by that
    kernel's period.
    """
    values: dict[str, set[Value]] = {}
    alike: dict[tuple[str, ...], list[Iterable[Value]]] = {}
    for point in points:
        alike.setdefault(tuple(point.settings), []).append(point.settings.values())
    for names, rows in alike.items():
        for key, column in zip(names, zip(*rows)):
            values.setdefault(key, set()).update(column)
    keys = [key for key, seen in values.items() if len(seen) > 1]
    followers = {"end", *WINDOW_ENDS, *rules_in(points).modes}
    return sorted(
        keys, key=lambda key: (key != "model", not key.startswith("params."), key in followers)
    )


def follows(points: Sequence[Point], key: str, leaders: Sequence[str]) -> bool:
    """Whether the leaders' values fix that of `key`."""
    seen: dict[tuple[Value, ...], Value] = {}
    return all(
        seen.setdefault(tuple(x_of(point, leader) for leader in leaders), point.settings.get(key))
        == point.settings.get(key)
        for point in points
    )


def telling_keys(points: Sequence[Point]) -> list[str]:
    """The settings that tell the points apart, without those that only follow the others."""
    keys: list[str] = []
    for key in varying(points):
        is_subject = key.startswith("params.") or key == "procs"
        if not keys or is_subject or not follows(points, key, keys):
            keys.append(key)
    return keys


def scales_of(points: Sequence[Point]) -> list[str]:
    """The numeric settings that vary: PEs, and then those most likely to be the study's subject."""

    def rank(key: str) -> tuple[bool, ...]:
        likely = (key == PE, key == "procs", key.startswith("params."), key == "state_bytes")
        return (*likely, not key.endswith("seed"))

    changing = varying(points)
    numeric = [key for key in changing if _is_scale(points, key, "model" in changing)]
    return sorted(numeric, key=rank, reverse=True)


def best_axis(points: Sequence[Point]) -> str:
    kernels_vary = any(_is_switch(points, key) for key in varying(points))
    return [*scales_of(points), SWITCHES if kernels_vary else "mode"][0]


def _is_switch(points: Sequence[Point], key: str) -> bool:
    return key == KERNEL or key in rules_in(points).switches


def _is_scale(points: Sequence[Point], key: str, models_vary: bool) -> bool:
    own = _choosing(points, key, key) if key in rules_in(points).not_of_seq else points
    return all(is_number(point.settings.get(key)) for point in own) and not follows(
        own, key, ["model"] * models_vary
    )


def _choosing(points: Sequence[Point], key: str, x: str) -> Sequence[Point]:
    """Those that could choose the setting. The others go into the same panel."""
    if mode := rules_in(points).modes.get(key):
        return [point for point in points if point.asked_mode == mode]
    if key == BUFFERS and x == SWITCHES:
        return [point for point in points if point.settings[KERNEL] == "classic"]
    if key in rules_in(points).not_of_seq:
        return [point for point in points if point.asked_mode != SEQ] or points
    return points


def _with_shares(points: Sequence[Point], key: str) -> Sequence[Point]:
    """A record has the warm-up as a time. If it was a share of the end time, this gives it back."""

    def share(point: Point) -> Value:
        time, end = point.settings.get(key), cast(float, point.settings["end"])
        return f"{100 * cast(float, time) / end:.6g}%" if is_number(time) and end else time

    if len(set(map(share, points))) >= len({point.settings.get(key) for point in points}):
        return points
    return [replace(point, settings={**point.settings, key: share(point)}) for point in points]


def _facets(points: Sequence[Point], x: str, lines: Sequence[str]) -> tuple[list[str], list[str]]:
    """The settings whose values get a panel each, and those that change together with x."""
    facets = [key for key in lines if key != "mode"]
    tied = []
    for key in varying(points):
        own, models = _choosing(points, key, x), ["model"] * ("model" in facets)
        if key in (x, *lines) or (SWITCHES in (x, *lines) and _is_switch(points, key)):
            continue
        if key in rules_in(points).modes:
            if not follows(points, key, ["mode", x, *facets]):
                facets.append(key)
            elif not follows(own, key, facets):
                tied.append(key)
        elif follows(own, key, models) or (key in WINDOW_ENDS and follows(points, key, facets)):
            continue
        elif x != "mode" and key != "model" and follows(points, key, [x]):
            tied.append(key)
        elif x != "mode" and key in WINDOW_ENDS and follows(points, key, [x, *facets]):
            tied.append(key)
        elif not facets or not follows(points, key, facets):
            facets.append(key)
    return [key for key in facets if key not in lines], tied


def _beside_each(points: Sequence[Point], key: str) -> Sequence[Point]:
    """Of a setting that some modes lack. Those go into the panel of each of its values."""
    own = _choosing(points, key, key)
    others = [point for point in points if rules_in(points).is_idle(key, point.asked_mode)]
    if not own or len(own) + len(others) > len(points) or not follows(others, key, []):
        return points
    return [*own] + [
        replace(point, settings={**point.settings, key: value})
        for value in dict.fromkeys(point.settings[key] for point in own)
        for point in others
    ]


def _with_one_build(points: Sequence[Point]) -> Sequence[Point]:
    """The models of one build may each have their own compiler and flags."""
    builds = {(point.settings["model"], point.setup.build) for point in points}
    commits = {(run["version"], run["commit"]) for point in points for run in runs_of(point)[:1]}
    if len(commits) > 1 or not 1 < len(builds) == len(dict(builds)):
        return points
    return [replace(point, setup=point.setup._replace(build="")) for point in points]


def panels_of(
    points: Sequence[Point], x: str, y: str, lines: Sequence[str] = ("mode",)
) -> list[Panel]:
    """Points that cannot show scaling are left out of a plot against PEs, with a note."""
    for key in WINDOW_ENDS:
        points = points if key == x else _with_shares(points, key)
    facets, tied = _facets(points, x, lines)
    for key in facets:
        points = _beside_each(points, key) if key in rules_in(points).not_of_seq else points
    if "mode" not in (x, *lines) and len({point.mode for point in points}) > 1:
        facets.insert(0, "mode")
    points = _with_one_build(points)
    setups = [part for part in range(3) if len({point.setup[part] for point in points}) > 1]

    panels: dict[tuple[object, ...], Panel] = {}
    for point in points:
        named = [(key, x_of(point, key)) for key in facets if key in ("mode", *point.settings)]
        apart = point.oversubscribed and x != "procs"
        place = (*(order(x_of(point, key)) for key in facets), point.setup, apart)
        if place not in panels:
            parts = [settings_text(named), *(point.setup[part] for part in setups)]
            parts += ["oversubscribed"] * apart
            panels[place] = Panel("; ".join(filter(None, parts)))
        panels[place].points.append(point)

    for panel in panels.values():
        panel.notes += explanations(flag for point in panel.points for flag in point.flags)
        if tied:
            verb = "changes" if len(tied) == 1 else "change"
            panel.notes.append(f"{' and '.join(map(label, tied))} {verb} with {label(x)}")
        if len({(runs_of(p)[0]["compiler"], runs_of(p)[0]["flags"]) for p in panel.points}) > 1:
            panel.notes.append("the models differ in their compiler or its flags")
        if x != HUGE_PAGES and len({point.page_bytes for point in panel.points}) > 1:
            panel.notes.append("these runs have pages of different sizes")
        if x == "procs":
            _drop_oversubscribed(panel, y)
    return [panels[place] for place in sorted(panels)]


def _drop_oversubscribed(panel: Panel, y: str) -> None:
    crowded = sorted({p.settings["procs"] for p in panel.points if p.oversubscribed}, key=order)
    if not crowded:
        return
    counts = ", ".join(map(str, crowded)) if len(crowded) < 7 else f"{crowded[0]} to {crowded[-1]}"
    if y in TIMINGS or panel.points[0].setup.source.startswith("measured"):
        panel.points = [point for point in panel.points if not point.oversubscribed]
        panel.notes.append(f"not drawn: {counts} PEs, which were oversubscribed")
    else:
        panel.notes.append(f"{counts} PEs were oversubscribed")
