"""Says in a few sentences which mode wins in a section, by how much, and why."""

import collections
import json
from typing import NamedTuple, Optional, Sequence

from ._columns import (
    PER_CYCLE,
    PROFILED_TIME,
    all_columns,
    label,
    number_text,
    order,
    parts_in,
    settings_text,
    size_text,
)
from ._flags import FLAGS, NOT_VERIFIED, explanations, passes_of, series_name, unverified_in
from ._races import Race, races_of
from ._settings import WINDOW_ENDS, Run, Value, build_of
from ._summary import Point, Summary, known_error, ratio_of, rules_in
from ._tables import telling_keys

# Each with the key under which a machine has the cost of one.
_MISSES = {"l1d_misses": "l1d", "l2_misses": "l2", "llc_misses": "l3", "dtlb_misses": "tlb"}
_NEGLIGIBLE = 0.01  # misses an event


class Verdict(NamedTuple):
    headline: str
    details: list[str]
    forecast: Optional[str] = None  # from the cache model
    why: Optional[str] = None


def sections_of(runs: Sequence[Run]) -> dict[str, list[Run]]:
    """By their headings, in order. A section has the runs of one title, or else of one model."""
    several_studies = len({run["study"] for run in runs if run["study"]}) > 1
    sections: dict[str, list[Run]] = {}
    for run in runs:
        if not run["failed"]:
            study = f"{run['study']}: " if several_studies and run["study"] else ""
            sections.setdefault(f"{study}{run['title'] or run['model']}", []).append(run)
    return dict(sorted(sections.items()))


def verdict_of(summary: Summary) -> Verdict:
    """The summary's seeds must be pooled."""
    caveats = _caveats(summary.runs)
    if not any(run["window.committed"] for run in summary.runs):
        nothing = "These runs committed no event, so they measured nothing; raise --end."
        return Verdict(nothing, caveats)
    rates = summary.points("event_rate")
    timed = races_of([point for point in rates if not point.oversubscribed], summary.baseline)
    races = timed or races_of(rates, summary.baseline)
    if not races:
        return Verdict(_lone_rate(rates), caveats)
    race, keys = races[-1], telling_keys(rates)
    details = _ties(race) + caveats + _doubts(race) + _elsewhere(races, summary.baseline)
    # A lead within the noise has no explanation, nor has one of PEs that took turns. The cache
    # model then has its say, as it does if it has more PEs.
    is_noise = race.lead.low is not None and race.lead.within_noise
    explained = None if is_noise or race.winner.oversubscribed else race
    forecast = None
    for last in races_of(summary.points(PER_CYCLE), summary.baseline)[-1:]:
        if not explained or order(_pes(last.winner)) > order(_pes(race.winner)):
            explained = explained or last
            forecast = (
                f"Not measured, but {last.winner.setup.source}: {last.winner.mode} leads"
                f"{_place(last.winner, keys)}, at {last.lead.value:.2f} times the rate of "
                f"{last.rival.mode} ({_interval(last)}). "
                f"The {known_error([last.winner], PER_CYCLE)[0]}."
            )
    why = _why(summary, explained.winner, explained.rival) if explained else None
    if why and explained and forecast:
        why = f"{_place(explained.winner, keys).replace(' on', 'On', 1)}, {why}"
    return Verdict(_headline(race, keys), details, forecast, why)


def _pes(point: Point) -> Value:
    return point.settings["procs"]


def _place(point: Point, keys: Sequence[str]) -> str:
    named = [
        f"{size_text(point.settings[key])} bytes of state"
        if key == "state_bytes"
        else settings_text([(key, point.settings[key])])
        for key in keys
        if key in point.settings
        and key not in ("procs", "end", *WINDOW_ENDS)
        and not rules_in([point]).is_idle(key, point.asked_mode)
    ]
    pes = f" on {_pes(point)} PE{'s' * (_pes(point) != 1)}"
    return pes + (f" with {', '.join(named)}" if named else "")


def _interval(race: Race) -> str:
    if race.lead.low is None or race.lead.high is None:
        return "an interval needs " + ("6 seeds" if race.winner.modelled else "4 runs of each")
    return f"95% interval {race.lead.low:.2f} to {race.lead.high:.2f}"


def _headline(race: Race, keys: Sequence[str]) -> str:
    winner, place = race.winner.mode, _place(race.winner, keys)
    lead = f"{race.lead.value:.2f} times as fast as {race.rival.mode} ({_interval(race)})"
    if race.lead.low is None:
        return f"{winner} was fastest{place}: {lead}."
    if race.lead.within_noise:
        return f"No mode is clearly fastest{place}: {winner} has the best median, {lead}."
    return f"{winner} is fastest{place}: {lead}."


def _lone_rate(rates: Sequence[Point]) -> str:
    as_asked = [point for point in rates if not point.substitutions]
    if not as_asked:
        return "Nothing is ranked, since no mode ran as asked."
    best = max(as_asked, key=lambda point: point.median)
    spread = f" ({number_text(best.low)} to {number_text(best.high)})" * (best.runs > 1)
    opening = (
        "No two modes ran with the same settings. The best rate is"
        if len(as_asked) == len(rates)
        else "Nothing is ranked, since no two modes ran as asked with the same settings. The best "
        "rate of a run as asked is"
    )
    return (
        f"{opening} {number_text(best.median)} events a second{spread}, from {best.mode}"
        f"{_place(best, telling_keys(rates))}."
    )


def _caveats(runs: Sequence[Run]) -> list[str]:
    """Every substitution in the section, wherever it is, and the runs that were not verified."""
    asked = collections.Counter(run["mode"] for run in runs)
    counts: dict[str, collections.Counter[tuple[Value, tuple[str, ...]]]] = {}
    for run in runs:
        passes = passes_of(run)
        for kind, flags in passes.items():
            if flags and (kind == "timed" or flags != passes["timed"]):
                counts.setdefault(kind, collections.Counter())[run["mode"], flags] += 1
    sentences = []
    for kind in sorted(counts, reverse=True):
        names = ", ".join(
            series_name(mode, flags) + f" in {count} of {asked[mode]} runs" * (count < asked[mode])
            for (mode, flags), count in sorted(counts[kind].items(), key=lambda i: order(i[0][0]))
        )
        sentences.append(f"Not ranked{f' in the {kind} values' * (kind != 'timed')}: {names}.")
    found = (flag for each in counts.values() for _, flags in each for flag in flags)
    return [*sentences, *(f"{each}." for each in explanations(found)), *unverified_in(runs)]


def _ties(race: Race) -> list[str]:
    tied = [
        point.mode
        for point in race.level_with_winner()
        if (lead := ratio_of(race.winner, point)) and lead.low is not None
    ]
    if not tied or race.lead.within_noise:
        return []
    return [f"The runs cannot tell it from {' or '.join(tied)}."]


def _doubts(race: Race) -> list[str]:
    flags = sorted({*race.winner.flags, *race.rival.flags} - {NOT_VERIFIED})
    doubts = [FLAGS.get(flag, flag) for flag in flags]
    doubts += ["the PEs took turns on too few CPUs"] * race.winner.oversubscribed
    return [f"Take care: {'; '.join(doubts)}."] * bool(doubts)


def _elsewhere(races: Sequence[Race], baseline: str) -> list[str]:
    if len(races) == 1:
        return []
    (best, most), *others = collections.Counter(race.winner.mode for race in races).most_common()
    text = f"In all, {best} has the best median in {most} of {len(races)} settings"
    text += "".join(f", {mode} in {count}" for mode, count in others) + "."
    mode = races[-1].winner.mode
    ratios = [
        point.ratio
        for race in races
        for point in race.ranking
        if point.mode == mode and point.ratio is not None
    ]
    if len(ratios) > 1:
        text += f" {mode} has {min(ratios):.2f} to {max(ratios):.2f} times the rate of {baseline}."
    return [text]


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


def _why(summary: Summary, winner: Point, rival: Point) -> Optional[str]:
    duel = _Duel(summary, winner, rival)
    sentences = [] if winner.modelled else _phase_sentences(duel)
    if saved := duel.values("saved_bytes_per_event"):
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
    gap = more.median - less.median
    if gap <= 0:
        return [f"The phases do not explain the lead: {less.mode} was not faster when profiled."]
    gaps = duel.gaps(PROFILED_TIME, "by_phase")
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
