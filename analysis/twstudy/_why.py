"""Explains the gap between two points, from their phases and then from their misses."""

import json
from typing import Optional, Sequence

from ._columns import PROFILED_TIME, all_columns, label, number_text, order, parts_in
from ._settings import Run, build_of
from ._summary import Point, Summary

# Each with the key under which a machine has the cost of one.
_MISSES = {"l1d_misses": "l1d", "l2_misses": "l2", "llc_misses": "l3", "dtlb_misses": "tlb"}
_NEGLIGIBLE = 0.01  # misses an event


class _Duel:
    """The values of any metric for two points, from their own runs alone."""

    def __init__(self, summary: Summary, winner: Point, rival: Point) -> None:
        self.winner, self.rival = winner, rival
        runs = [
            run
            for point in (winner, rival)
            for run in summary.runs
            if (run["mode"], str(run["host"])) == (point.mode, point.host)
            and point.settings.items() <= run.items()
            and build_of(run) == point.setup.build
        ]
        self.summary = Summary(runs, pool_seeds=True)

    def values(self, metric: str) -> Optional[tuple[Point, Point]]:
        """The winner's and the rival's, from one source."""
        points = {(point.mode, point.setup): point for point in self.summary.points(metric)}
        for (mode, setup), point in points.items():
            if mode == self.winner.mode and (self.rival.mode, setup) in points:
                return point, points[self.rival.mode, setup]
        return None

    def gaps(self, metric: str, split: str) -> list[tuple[float, str]]:
        """How much more the rival has of each part of the metric, greatest first."""
        parts = parts_in(all_columns(self.summary.runs), metric, split)
        pairs = {name: pair for column, name in parts.items() if (pair := self.values(column))}
        return sorted(((b.median - a.median, name) for name, (a, b) in pairs.items()), reverse=True)


def why_of(summary: Summary, winner: Point, rival: Point) -> Optional[str]:
    duel = _Duel(summary, winner, rival)
    sentences = [] if winner.modelled else _phase_sentences(duel)
    if (saved := duel.values("saved_bytes_per_event")) and any(each.median for each in saved):
        ours, theirs = (number_text(point.median) for point in saved)
        sentences.append(f"{rival.mode} saves {theirs} B an event, and {winner.mode} {ours} B.")
    if misses := {metric: found for metric in _MISSES if (found := duel.values(metric))}:
        metric = max(misses, key=lambda name: _weight(name, *misses[name], duel.summary.runs))
        sentences += _miss_sentences(duel, metric, *misses[metric])
    return " ".join(sentences) or None


def _phase_sentences(duel: _Duel) -> list[str]:
    times = duel.values(PROFILED_TIME)
    if not times:
        return []
    less, more = times
    if order(less.settings["procs"]) > order(more.settings["procs"]) and less.median > more.median:
        less, more = more, less  # it won by its threads, and this is what those cost
    gap = more.median - less.median
    if gap <= 0:
        return [f"The phases do not explain the lead: {less.mode} was not faster when profiled."]
    sign = 1 if less is times[0] else -1
    gaps = sorted(((sign * ns, name) for ns, name in duel.gaps(PROFILED_TIME, "by_phase")))[::-1]
    large = [f"{number_text(ns)} ns more in {name}" for ns, name in gaps[:3] if ns > gap / 10]
    large += [f"{number_text(-ns)} ns less in {name}" for ns, name in gaps[-1:] if -ns > gap / 10]
    return [
        f"Over all threads, {more.mode} takes {number_text(more.median)} ns for an event, and "
        f"{less.mode} {number_text(less.median)} ns (measured).",
        *[f"By phase, {more.mode} spends {', '.join(large)}."] * bool(large),
    ]


def _miss_sentences(duel: _Duel, metric: str, fewer: Point, more: Point) -> list[str]:
    if more.median - fewer.median < _NEGLIGIBLE:
        return [f"Misses do not explain the lead: {fewer.mode} has no fewer than {more.mode}."]
    kind = label(metric, [more.tlb_level]).removesuffix(" per committed event")
    cold = ", and cold" * ("cold" in (*fewer.flags, *more.flags))
    counts = (
        f"{more.mode} has {number_text(more.median)} {kind} an event, and {fewer.mode} "
        f"{number_text(fewer.median)} ({more.setup.source}{cold})."
    )
    shares = []
    for split, words in (("by_structure", "is in"), ("by_cause", "comes from")):
        if gaps := duel.gaps(metric, split):
            share = gaps[0][0] / (more.median - fewer.median)
            amount = "all" if share >= 0.995 else f"{share:.0%}"
            shares.append(f"{amount} {words} {gaps[0][1]}")
    return [counts] + [f"Of that difference, {', and '.join(shares)}."] * bool(shares)


def _weight(metric: str, fewer: Point, more: Point, runs: Sequence[Run]) -> float:
    """The cache model knows what a miss costs. For hardware, the larger relative gap counts."""
    gap = more.median - fewer.median
    if gap < _NEGLIGIBLE:
        return 0
    if not more.modelled:
        return gap / (more.median + _NEGLIGIBLE)
    machine = json.loads(next(str(m) for run in runs if (m := run["modelled_machine.json"])))
    return float(gap * (machine.get(_MISSES[metric]) or {}).get("miss_cycles", 0))
