"""Sets two groups of runs side by side, and says what changed beyond the noise."""

import statistics
import warnings
from typing import Hashable, NamedTuple, Optional, Sequence

from ._columns import all_columns, find_metric, label, number_text, setting_text
from ._errors import InputError, choose
from ._markup import Table, as_markdown, markdown_text
from ._records import edited_inputs, mismatches
from ._settings import Run, build_of
from ._summary import Point, Ratio, Summary, label_of, ratio_of, time_model_of
from ._tables import noise_text, origin_of, ratio_text, row_order, setting_cells, telling_keys


class Side(NamedTuple):
    name: str
    runs: Sequence[Run]


def sides_by(runs: Sequence[Run], given: str) -> tuple[Side, Side, str]:
    """The runs with each of a column's two values, in the order of the file, and that column."""
    column = choose("column", given, ["build", *all_columns(runs)])
    groups: dict[str, list[Run]] = {}
    for run in runs:
        name = build_of(run) if column == "build" else setting_text(run.get(column))
        groups.setdefault(name, []).append(run)
    if len(groups) != 2:
        raise InputError(
            f"--by {given} needs two values, and the runs have {len(groups)}: "
            f"{', '.join(list(groups)[:8])}; choose two with --where"
        )
    old, new = (Side(f"{given} {name}", group) for name, group in groups.items())
    return old, new, column


def comparison(
    old: Side, new: Side, metrics: Sequence[str], pool_seeds: bool, apart_by: Optional[str] = None
) -> str:
    """In Markdown. `apart_by` is a column in which the sides are meant to differ."""
    for mismatch in mismatches([*old.runs, *new.runs]):
        warnings.warn(mismatch)
    for _, file in sorted(edited_inputs([*old.runs, *new.runs])):
        warnings.warn(f"the input file '{file}' was edited between the two, so their work differs")
    summaries = [Summary(side.runs, pool_seeds=pool_seeds) for side in (old, new)]
    parts = []
    for given in metrics:
        metric = find_metric([*old.runs, *new.runs], given)
        before, after = (
            _by_match(summary, metric, side.name, apart_by)
            for summary, side in zip(summaries, (old, new))
        )
        pairs = [(point, after[key]) for key, point in before.items() if key in after]
        if not pairs:
            raise InputError(
                f"no run of {old.name} has {metric} with the same mode, settings and kind of "
                f"source as a run of {new.name}; sweep one study on both"
            )
        unmatched = len(before) + len(after) - 2 * len(pairs)
        parts.append(_changes(metric, pairs, (old.name, new.name), unmatched))
    return "\n".join(parts)


def _by_match(
    summary: Summary, metric: str, side: str, apart_by: Optional[str]
) -> dict[Hashable, Point]:
    found: dict[Hashable, Point] = {}
    for point in summary.points(metric):
        settings = frozenset(item for item in point.settings.items() if item[0] != apart_by)
        mode = None if apart_by == "mode" else point.mode
        source = point.modelled, point.tlb_level, time_model_of(point, metric)
        key = (settings, mode, point.oversubscribed, source)
        if found.setdefault(key, point) is not point:
            raise InputError(
                f"{side} has the same run from several hosts, builds or sources; choose one with "
                "--where, or compare them with --by"
            )
    return found


def _outcome(new: Point, ratio: Optional[Ratio]) -> str:
    if ratio is None:
        return "the old value is 0"
    if ratio.within_noise:
        return noise_text(new, ratio.low)
    return f"{abs(ratio.value - 1):.1%} {'HIGHER' if ratio.value > 1 else 'LOWER'}"


def _changes(
    metric: str, pairs: list[tuple[Point, Point]], names: Sequence[str], unmatched: int
) -> str:
    keys = telling_keys([old for old, _ in pairs])
    pairs.sort(key=lambda pair: row_order(pair[0], keys))
    ratios = [ratio_of(new, old) for old, new in pairs]
    rows = [
        [
            *setting_cells(old, keys),
            old.mode if old.mode == new.mode else f"{old.mode}, then {new.mode}",
            number_text(old.median),
            number_text(new.median),
            ratio_text(ratio) if ratio else "",
            "; ".join(
                [_outcome(new, ratio)]
                + ["oversubscribed"] * new.oversubscribed
                + [flag.replace("_", " ") for flag in sorted({*old.flags, *new.flags})]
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
    notes += _totals([ratio for ratio in ratios if ratio], unmatched)
    return as_markdown(table) + "\n" + "".join(f"- {markdown_text(note)}\n" for note in notes)


def _totals(ratios: Sequence[Ratio], unmatched: int) -> list[str]:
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
            "or for a modelled value 6 seeds and --pool-seeds."
        )
    if ratios and all(ratio.value > 0 for ratio in ratios):
        mean = statistics.geometric_mean(ratio.value for ratio in ratios)
        notes.append(f"The geometric mean of new over old is {mean:.3f}.")
    return notes + [f"{unmatched} points are on one side only."] * bool(unmatched)
