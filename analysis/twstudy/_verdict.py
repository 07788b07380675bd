"""Says in a few sentences which mode wins in a section, by how much, and why."""

import collections
from typing import NamedTuple, Optional, Sequence, cast

from ._columns import PER_CYCLE, factor_text, listed, number_text, order, settings_text, size_text
from ._flags import FLAGS, NOT_VERIFIED, explanations, passes_of, series_name, unverified_in
from ._panels import varying
from ._races import Race, case_of, races_of, races_with_seq
from ._settings import SEQ, Run, Value
from ._summary import Point, Summary, contest_of, known_error, ratio_of, rules_in, runs_of
from ._why import why_of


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
    if not any(run["window.committed"] for run in summary.runs):
        nothing = "These runs committed no event, so they measured nothing; raise --end."
        return Verdict(nothing, caveats_of(summary.runs))
    rates = summary.points("event_rate")
    races, with_seq = races_of(rates, summary.baseline), races_with_seq(rates)
    race = _last_sound(races)
    of_case = [each for each in with_seq if not race or case_of(each.best) == case_of(race.best)]
    seq_race = _last_sound(of_case)
    headline, *details = standings(race, seq_race, rates) or [_lone_rate(rates)]
    details += caveats_of(summary.runs) + doubts_of(race) + _elsewhere(races, with_seq)

    # Where the clock shows no lead there is none to explain. The cache model then has its say, as
    # it does if it has more PEs.
    explained = next((each for each in (race, seq_race) if each and _shows_lead(each)), None)
    if seq_race and _shows_lead(seq_race) and seq_race.best.mode == SEQ:
        explained = seq_race
    forecast = None
    cycles = summary.points(PER_CYCLE)
    for last in races_of(cycles, summary.baseline)[-1:]:
        if not explained or (race and order(_pes(last.best)) > order(_pes(race.best))):
            forecast = _forecast(last, cycles)
            explained = explained or (last if _is_beyond_error(last) else None)
    why = why_of(summary, explained.best, explained.rival) if explained else None
    if why and explained and forecast:
        among = cycles if explained.best.modelled else rates
        why = f"{place_of(explained.best, among).replace(' on', 'On', 1)}, {why}"
    return Verdict(headline, details, forecast, why)


def _is_beyond_error(modelled: Race) -> bool:
    error = runs_of(modelled.best)[0]["modelled_time.median_error"]
    return modelled.lead.value > 1 + cast(float, error or 0)


def _forecast(race: Race, among: Sequence[Point]) -> str:
    place = place_of(race.best, among)
    finding = (
        f"{race.best.mode} has {_lead(race, 'the rate of')}{place} ({_interval(race)})"
        if _is_beyond_error(race)
        else f"{race.best.mode} and {race.rival.mode} are level{place}"
    )
    error = known_error([race.best], PER_CYCLE)[0]
    return f"Not measured, but {race.best.setup.source}: {finding}. The {error}."


def _last_sound(races: Sequence[Race]) -> Optional[Race]:
    ranked = sorted(races, key=lambda race: (not race.doubt, not race.best.oversubscribed))
    return ranked[-1] if ranked else None


def _shows_lead(race: Race) -> bool:
    return race.has_loser and not race.doubt


def _pes(point: Point) -> Value:
    return point.settings["procs"]


def _pes_text(point: Point) -> str:
    return f" on {_pes(point)} PE{'s' * (_pes(point) != 1)}"


def place_of(point: Point, among: Sequence[Point]) -> str:
    """Its PEs, and as few other settings as tell it from the rest of its mode."""

    def unlike(key: str) -> list[Point]:
        return [other for other in others if other.settings.get(key) != point.settings[key]]

    others = [each for each in among if (each.mode, _pes(each)) == (point.mode, _pes(point))]
    keys = [
        key
        for key in varying(others)
        if point.settings.get(key) is not None
        and not rules_in([point]).is_idle(key, point.asked_mode)
    ]
    chosen = set()
    while (key := max(keys, key=lambda each: len(unlike(each)), default="")) and unlike(key):
        chosen.add(key)
        others = [other for other in others if other.settings.get(key) == point.settings[key]]
    named = [
        f"{size_text(point.settings[key])} bytes of state"
        if key == "state_bytes"
        else settings_text([(key, point.settings[key])])
        for key in keys
        if key in chosen
    ]
    return _pes_text(point) + (f" with {', '.join(named)}" if named else "")


def _interval(race: Race) -> str:
    if race.lead.low is None or race.lead.high is None:
        return "an interval needs " + ("6 seeds" if race.best.modelled else "4 runs of each")
    return f"95% interval {factor_text(race.lead.low)} to {factor_text(race.lead.high)}"


def _lead(race: Race, words: str = "as fast as") -> str:
    return f"{factor_text(race.lead.value)} times {words} {race.rival.mode}"


def standings(race: Optional[Race], seq_race: Optional[Race], among: Sequence[Point]) -> list[str]:
    """A sentence for each of the races. That of seq comes first, unless seq is beaten."""
    sentences = [_standing(race, among)] if race else []
    if not seq_race or (race and seq_race.doubt):
        return sentences
    other = next(point for point in seq_race.ranking if point.mode != SEQ)
    name, lead = other.mode + place_of(other, among), f"({_interval(seq_race)})"
    if seq_race.doubt:
        return [f"{name} cannot be ranked against seq: {seq_race.doubt}."]
    if seq_race.has_loser and seq_race.best is other:
        return [*sentences, f"{name} is {_lead(seq_race)} {lead}."]
    opening = (
        f"seq is faster than every other mode: {factor_text(seq_race.lead.value)} times as fast as "
        f"the best of them, {name} {lead}."
        if seq_race.has_loser
        else f"No mode is clearly faster than seq: it is level with the best of them, {name}."
    )
    return [opening, *(f"Of the others, {each[0].lower()}{each[1:]}" for each in sentences)]


def _standing(race: Race, among: Sequence[Point]) -> str:
    place = place_of(race.best, among)
    if race.doubt:
        return f"No mode can be ranked{place}: {race.doubt}."
    if len(race.level) == 1:
        return f"{race.best.mode} is fastest{place}: {_lead(race)} ({_interval(race)})."
    if len({contest_of(runs_of(point)[0], ["seed"]) for point in race.level}) > 1:
        place = _pes_text(race.best) * (len(set(map(_pes, race.level))) == 1)
    level = f"{listed([point.mode for point in race.level])} are level{place}"
    if not race.has_loser:
        return f"{level}: {race.best.mode} has {_lead(race, 'the rate of')} ({_interval(race)})."
    leads = [lead.value for point in race.level if (lead := ratio_of(point, race.rival))]
    span = " to ".join(dict.fromkeys(map(factor_text, (min(leads), max(leads)))))
    return f"{level}, at {span} times the rate of {race.rival.mode}."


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
        f"{place_of(best, rates)}."
    )


def caveats_of(runs: Sequence[Run]) -> list[str]:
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


def doubts_of(race: Optional[Race]) -> list[str]:
    if not race or race.doubt:
        return []
    flags = sorted({*race.best.flags, *race.rival.flags} - {NOT_VERIFIED})
    return [f"Take care: {'; '.join(FLAGS.get(flag, flag) for flag in flags)}."] * bool(flags)


def _elsewhere(races: Sequence[Race], with_seq: Sequence[Race]) -> list[str]:
    sentences = []
    if len(races) > 1 and not all(race.doubt for race in races):
        sound = [race for race in races if not race.doubt]
        wins = collections.Counter(race.best.mode for race in sound if len(race.level) == 1)
        parts = [f"{mode} is fastest in {count}" for mode, count in wins.most_common()]
        for count, words in (
            (len(sound) - sum(wins.values()), "the best modes are level in"),
            (len(races) - len(sound), "none can be ranked in"),
        ):
            parts += [f"{words} {count}"] * bool(count)
        sentences.append(f"Of all {len(races)} settings, {listed(parts)}.")
    won = sum(_shows_lead(race) and race.best.mode == SEQ for race in with_seq)
    if won and len(with_seq) > 1:
        sentences.append(f"seq is faster than every other mode in {won} of {len(with_seq)} cases.")
    return sentences
