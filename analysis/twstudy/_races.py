"""Ranks the modes at each setting, and says how much of that the runs show."""

from typing import Hashable, NamedTuple, Optional, Sequence

from ._columns import order
from ._panels import best_axis, telling_keys
from ._samples import Ratio
from ._settings import SEQ, as_in_seq, grouped
from ._summary import Point, contest_of, ratio_of, runs_of

_ONE_PE = (SEQ, "none")


class Race(NamedTuple):
    ranking: list[Point]  # by their medians
    level: list[Point]  # the first, and those that the runs cannot tell from it
    rival: Point  # the baseline if that is behind, or else the best that is, or else the second
    lead: Ratio  # of the first over the rival

    @property
    def best(self) -> Point:
        return self.ranking[0]

    @property
    def has_loser(self) -> bool:
        return len(self.level) < len(self.ranking)

    @property
    def doubt(self) -> Optional[str]:
        """Why these runs rank nothing."""
        if any(point.oversubscribed for point in self.ranking[:2]):
            return "the PEs took turns on too few CPUs"
        if any("short_window" in point.flags for point in self.ranking[:2]):
            return "under 50 ms were timed; raise --end"
        if all(_lacks_runs(self.best, other) for other in self.ranking[1:]):
            return "a verdict needs 4 runs of each"
        return None


def _lacks_runs(point: Point, other: Point) -> bool:
    lead = ratio_of(point, other)
    return lead is None or lead.low is None


def _is_ahead(point: Point, other: Point) -> bool:
    lead = ratio_of(point, other)
    return lead is not None and not lead.within_noise and point.low > other.high


def race_of(points: Sequence[Point], baseline: str = "") -> Optional[Race]:
    """Each mode takes part with its best point. One that has too few runs is behind only if it is
    slower than one that is."""
    best = {point.mode: point for point in sorted(points, key=lambda each: each.median)}
    ranking = sorted(best.values(), key=lambda point: -point.median)
    if len(ranking) < 2:
        return None
    level: list[Point] = ranking[:1]
    behind: list[Point] = []
    for point in ranking[1:]:
        is_behind = _is_ahead(ranking[0], point) or (behind and _lacks_runs(ranking[0], point))
        (behind if is_behind else level).append(point)
    others = behind or ranking[1:]
    rival = next((point for point in others if point.mode == baseline), others[0])
    lead = ratio_of(ranking[0], rival)
    return Race(ranking, level, rival, lead) if lead else None


def races_of(points: Sequence[Point], baseline: str) -> list[Race]:
    """Of modes with the same settings, and without seq. The last is at the far end of the axis."""
    points = [point for point in points if not point.substitutions and point.mode != SEQ]
    if baseline != "none" and len({point.mode for point in points} - set(_ONE_PE)) > 1:
        points = [point for point in points if point.mode not in _ONE_PE]
    fields = grouped(points, lambda point: (contest_of(runs_of(point)[0], ["seed"]), point.setup))
    return _in_order([race for field in fields.values() if (race := race_of(field, baseline))])


def case_of(point: Point) -> Hashable:
    return as_in_seq(runs_of(point)[0], ["seed"]), point.host, point.setup


def races_with_seq(points: Sequence[Point]) -> list[Race]:
    """For each case, seq against the best way to run it on any number of PEs."""
    races = []
    as_asked = (point for point in points if not point.substitutions and not point.oversubscribed)
    for field in grouped(as_asked, case_of).values():
        others = [point for point in field if point.mode != SEQ]
        others.sort(key=lambda point: (point.mode not in _ONE_PE, point.median))
        if race := race_of([*(point for point in field if point.mode == SEQ), *others[-1:]]):
            races.append(race)
    return _in_order(races)


def _in_order(races: list[Race]) -> list[Race]:
    bests = [race.best for race in races]
    keys = [best_axis(bests), *telling_keys(bests)] if races else []
    return sorted(races, key=lambda race: [order(race.best.settings.get(key)) for key in keys])
