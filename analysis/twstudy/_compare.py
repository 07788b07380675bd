"""Sets two groups of runs side by side, and says what changed beyond the noise."""

import statistics
import warnings
from typing import Hashable, NamedTuple, Optional, Sequence

from ._columns import factor_text, find_metric, label, setting_text, value_text
from ._errors import InputError
from ._flags import NO_PREFETCH, flag_text
from ._markup import Table, as_markdown, markdown_text
from ._panels import telling_keys
from ._records import edited_inputs, mismatches
from ._samples import Ratio
from ._select import columns_named
from ._settings import KERNEL, WINDOW_ENDS, Run, build_of, has_seeds, share_rules
from ._summary import Point, Summary, label_of, ratio_of, rows_for, rules_in, time_model_of
from ._tables import cells_of, meanings, noise_text, origin_of, ratio_text, row_order

_Pair = tuple[Point, Point]


class Side(NamedTuple):
    name: str
    runs: Sequence[Run]


def sides_by(runs: Sequence[Run], given: str) -> tuple[Side, Side, str]:
    """The runs with each of a column's two values, in the order of the file, and that column."""
    splits = {column: _split(runs, column) for column in columns_named(runs, given, "build")}
    column, groups = max(splits.items(), key=lambda split: len(split[1]) == 2)
    if len(groups) != 2:
        raise InputError(
            f"--by {given} needs two values, and the runs have {len(groups)}: "
            f"{', '.join(list(groups)[:8])}; choose two with --where"
        )
    old, new = (Side(f"{given} {name}", group) for name, group in groups.items())
    return old, new, column


def _split(runs: Sequence[Run], column: str) -> dict[str, list[Run]]:
    names = _builds(runs) if column == "build" else [setting_text(run.get(column)) for run in runs]
    groups: dict[str, list[Run]] = {}
    for name, run in zip(names, runs):
        groups.setdefault(name, []).append(run)
    return groups


def _builds(runs: Sequence[Run]) -> list[str]:
    """A name for each run's build. The models of one build may have compilers and flags of their
    own, so within one commit a build is the first or the second of each model."""
    commits = [f"{run['version']} ({run['commit']})" for run in runs]
    of_model: dict[Hashable, dict[str, int]] = {}
    places = []
    names: dict[Hashable, str] = {}
    for commit, run in zip(commits, runs):
        known = of_model.setdefault((commit, run["model"]), {})
        places.append((commit, known.setdefault(build_of(run), len(known))))
        names.setdefault(places[-1], build_of(run))
    return [names[place] for place in places]


def comparison(
    old: Side,
    new: Side,
    metrics: Sequence[str],
    pool_seeds: Optional[bool],
    apart_by: Optional[str],
) -> str:
    """In Markdown. `apart_by` is a column in which the sides are meant to differ."""
    share_rules([*old.runs, *new.runs])
    for mismatch in mismatches([*old.runs, *new.runs]):
        warnings.warn(mismatch)
    for _, file in sorted(edited_inputs([*old.runs, *new.runs])):
        warnings.warn(f"the input file '{file}' was edited between the two, so their work differs")
    if pool_seeds is None:
        pool_seeds = has_seeds(old.runs) or has_seeds(new.runs)
    summaries = [Summary(rows_for(s.runs, metrics), pool_seeds=pool_seeds) for s in (old, new)]
    parts = []
    for given in metrics:
        metric = find_metric([*old.runs, *new.runs], given)
        before, after = (
            _by_match(summary, metric, side.name, apart_by)
            for summary, side in zip(summaries, (old, new))
        )
        matched = (key for key in before if key in after)
        pairs = [pair for key in matched for pair in _pairs(before[key], after[key], apart_by)]
        everything = [summary.points(metric) for summary in summaries]
        if not pairs:
            raise InputError(
                f"no run of {old.name} has {metric} with the same mode, settings and kind of "
                f"source as a run of {new.name}{_differences(*everything)}; sweep one study on both"
            )
        parts.append(_changes(metric, pairs, (old.name, new.name), sum(everything, []), apart_by))
    return "\n".join(parts)


def _loose(point: Point, apart_by: Optional[str]) -> Run:
    """The settings that need not match: other modes', and those that follow `apart_by`."""
    rules = rules_in([point])
    followers = {"end": WINDOW_ENDS, "mode": rules.modes, KERNEL: [*rules.modes, *rules.of_classic]}
    keys = [key for key in rules.modes if rules.is_idle(key, point.asked_mode)]
    keys += followers.get(apart_by or "", ())
    return {key: point.settings.get(key) for key in keys if key != apart_by}


def _by_match(
    summary: Summary, metric: str, side: str, apart_by: Optional[str]
) -> dict[Hashable, list[Point]]:
    found: dict[Hashable, list[Point]] = {}
    for point in summary.points(metric):
        free = {apart_by, *_loose(point, apart_by)}
        settings = frozenset(item for item in point.settings.items() if item[0] not in free)
        mode = None if apart_by == "mode" else point.asked_mode
        source = point.modelled, point.tlb_level, time_model_of(point, metric)
        alike = found.setdefault((settings, mode, point.oversubscribed, source), [])
        if any((each.settings, _way(each)) == (point.settings, _way(point)) for each in alike):
            raise InputError(
                f"{side} has the same run from several hosts, builds or sources; choose one with "
                "--where, or compare them with --by"
            )
        alike.append(point)
    return found


def _way(point: Point) -> Hashable:
    """How its pass ran, beyond what the settings say."""
    return point.substitutions, NO_PREFETCH in point.flags


def _pairs(olds: list[Point], news: list[Point], apart_by: Optional[str]) -> list[_Pair]:
    """Loose settings must match only if a side has a choice of them. A point that ran in a way in
    which none ran on the other side is paired too, to be shown and not judged."""
    has_choice = any(
        _loose(point, apart_by) != _loose(side[0], apart_by)
        for side in (olds, news)
        for point in side
    )
    pairs = [
        (old, new)
        for old in olds
        for new in news
        if not has_choice or _loose(old, apart_by) == _loose(new, apart_by)
    ]
    judged = {id(point) for old, new in pairs if _way(old) == _way(new) for point in (old, new)}
    return [
        (old, new)
        for old, new in pairs
        if _way(old) == _way(new) or not {id(old), id(new)} <= judged
    ]


def _differences(olds: Sequence[Point], news: Sequence[Point]) -> str:
    """The settings in which the sides have no value in common."""
    apart = [
        key
        for key in (olds[0].settings if olds and news else ())
        if {p.settings.get(key) for p in olds}.isdisjoint(p.settings.get(key) for p in news)
    ]
    return f": they differ in {', '.join(map(label, apart))}" if apart else ""


def _outcome(old: Point, new: Point, ratio: Optional[Ratio]) -> str:
    if _way(old) != _way(new):
        return "not compared"
    if ratio is None:
        return "the old value is 0"
    if ratio.within_noise:
        return noise_text(old.per_seed or new.per_seed, ratio.low)
    return f"{abs(ratio.value - 1):.1%} {'HIGHER' if ratio.value > 1 else 'LOWER'}"


def _changes(
    metric: str,
    pairs: list[_Pair],
    names: Sequence[str],
    everything: Sequence[Point],
    apart_by: Optional[str],
) -> str:
    keys = telling_keys([old for old, _ in pairs])
    pairs.sort(key=lambda pair: row_order(pair[0], keys))
    ratios = [ratio_of(new, old) if _way(old) == _way(new) else None for old, new in pairs]
    rows = [
        [
            *cells_of(old, keys),
            old.mode if old.mode == new.mode else f"{old.mode}, then {new.mode}",
            value_text(old.median, metric),
            value_text(new.median, metric),
            ratio_text(*ratio) if ratio else "",
            "; ".join(
                [_outcome(old, new, ratio)]
                + ["oversubscribed"] * new.oversubscribed
                + [flag_text(flag) for flag in sorted({*old.flags, *new.flags})]
            ),
        ]
        for (old, new), ratio in zip(pairs, ratios)
    ]
    heads = [*map(label, keys), "mode", "old", "new", "new over old", "change"]
    table = Table(heads, rows, label_of(metric, [point for pair in pairs for point in pair]))
    notes = [
        f"{which}: {name} ({' or '.join(sorted({'; '.join(origin_of(p)) for p in points}))})"
        for which, name, points in zip(("Old", "New"), names, zip(*pairs))
    ]
    notes += _side_effects(pairs, apart_by) + _totals([ratio for ratio in ratios if ratio])
    paired = {id(point) for pair in pairs for point in pair}
    if alone := [point for point in everything if id(point) not in paired]:
        odd = ", ".join(dict.fromkeys(point.mode for point in alone if point.substitutions))
        among = f", among them {odd}" * bool(odd)
        notes.append(f"{len(alone)} points are on one side only{among}.")
    notes += [f"{text[0].upper()}{text[1:]}." for text in meanings(everything)]
    return as_markdown(table) + "\n" + "".join(f"- {markdown_text(note)}\n" for note in notes)


def _side_effects(pairs: Sequence[_Pair], apart_by: Optional[str]) -> list[str]:
    """The followers that differ within a pair and may change its values."""
    notes = []
    for old, new in pairs:
        modes = rules_in([old]).modes
        own = [key for key, mode in modes.items() if old.asked_mode == new.asked_mode == mode]
        for key in (*WINDOW_ENDS, *own):
            before, after = (setting_text(point.settings[key]) for point in (old, new))
            if before != after and key != apart_by:
                notes.append(f"The {label(key)} is {before}, then {after}.")
    return list(dict.fromkeys(notes))


def _totals(ratios: Sequence[Ratio]) -> list[str]:
    judged = [ratio for ratio in ratios if ratio.low is not None]
    higher = sum(not ratio.within_noise and ratio.value > 1 for ratio in judged)
    lower = sum(not ratio.within_noise for ratio in judged) - higher
    notes = [
        f"Of {len(judged)} points, {higher} rose and {lower} fell beyond the noise. Chance alone "
        "does that to up to 1 in 20, and so can a machine that drifts between two sweeps."
    ] * bool(judged)
    if len(judged) < len(ratios):
        notes.append(
            f"{len(ratios) - len(judged)} points cannot be judged. That takes 4 runs on each side, "
            "or 6 seeds if the seed fixes the value."
        )
    if ratios and all(ratio.value > 0 for ratio in ratios):
        mean = statistics.geometric_mean(ratio.value for ratio in ratios)
        text = f"{mean:.3f}" if mean >= 0.1 else factor_text(mean)
        notes.append(f"The geometric mean of new over old is {text}.")
    return notes
