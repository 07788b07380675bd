"""Pools the runs that repeat one measurement, and only those."""

import collections
import statistics
from dataclasses import dataclass, replace
from typing import NamedTuple, Optional, Sequence, cast

from ._columns import BASELINE, PER_CYCLE, TIMINGS, find_metric, is_number, label, order, whole_of
from ._records import Run, Value, settings_of
from ._statistics import median_interval, ratio_interval


class Setup(NamedTuple):
    """Where a value came from, apart from the host's name."""

    machine: str
    build: str
    source: str  # of the value, or for a timing what was counting while it was taken


@dataclass(frozen=True)
class Point:
    """One metric, for one mode and its settings, on one host, build and source of counts."""

    settings: Run
    mode: str
    host: str
    setup: Setup
    modelled: bool
    oversubscribed: bool
    runs: int
    median: float
    low: float  # these two bracket the true median, with probability `confidence`
    high: float
    confidence: float
    ratio: Optional[float] = None  # to css's median, with the same settings and setup
    ratio_low: Optional[float] = None  # a 95% interval, if there are runs enough
    ratio_high: Optional[float] = None
    flags: tuple[str, ...] = ()  # those that half of its runs or more have, and so move the median
    ratio_flags: tuple[str, ...] = ()  # these, and css's
    page_bytes: Optional[int] = None
    tlb_level: Optional[str] = None  # of dtlb_misses: first or last

    @property
    def within_noise(self) -> bool:
        """Whether the runs fail to show that this mode differs from css."""
        if self.ratio_low is None or self.ratio_high is None:
            return True
        return not self.modelled and self.ratio_low <= 1 <= self.ratio_high


def summarise(runs: Sequence[Run], metric: str) -> list[Point]:
    """A point for each mode, setting and setup that has a value of the metric."""
    metric = find_metric(runs, metric)
    samples: dict[tuple[object, Value], dict[str, list[Run]]] = {}
    namesakes = _namesakes(runs)
    for run in _without_copies(runs):
        if is_number(run.get(metric)):
            settings = settings_of(run)
            period = settings.pop("period")
            threads = None if is_modelled(run, metric) else (run["oversubscribed"], run["threads"])
            setup = _setup(run, metric, namesakes)
            key = (frozenset(settings.items()), run["host"], setup, threads)
            modes = samples.setdefault((key, period), {})
            modes.setdefault(str(run["mode"]), []).append(run)

    # css has no period, so a run of it with any will do where none has the same.
    baselines = {key: modes[BASELINE] for (key, _), modes in samples.items() if BASELINE in modes}
    points = []
    for (group, _), modes in samples.items():
        baseline = modes.get(BASELINE, baselines.get(group))
        for mode in sorted(modes, key=order):
            pooled = modes[mode]
            point = _point(pooled, metric, _setup(pooled[0], metric, namesakes))
            if baseline is not None and mode != BASELINE:
                point = _with_ratio(point, metric, pooled, baseline)
            points.append(point)
    return points


def label_of(metric: str, points: Sequence[Point]) -> str:
    """What the points' values are, in words."""
    return label(metric, [point.tlb_level for point in points])


def _without_copies(runs: Sequence[Run]) -> list[Run]:
    """A record that is there twice, as from a backup, is no second measurement."""
    return list({tuple(run.values()): run for run in runs}.values())


def is_count(run: Run, metric: str) -> bool:
    return f"{whole_of(metric)}.event" in run


def is_modelled(run: Run, metric: str) -> bool:
    return metric == PER_CYCLE or (is_count(run, metric) and run["counter_source"] == "model")


def _namesakes(runs: Sequence[Run]) -> set[Value]:
    """The names that stand for more than one modelled machine, as after a file was edited."""
    machines = {(run.get("modelled_machine"), run.get("modelled_machine.hash")) for run in runs}
    counts = collections.Counter(name for name, _ in machines)
    return {name for name, count in counts.items() if count > 1}


def _setup(run: Run, metric: str, namesakes: set[Value]) -> Setup:
    source: Value = run["counter_source"]
    if is_modelled(run, metric):
        source = f"modelled on {run['modelled_machine']}"
        if run["modelled_machine"] in namesakes:
            source += f" ({run.get('modelled_machine.hash')})"
    elif is_count(run, metric):
        source = f"measured by {source} as {run[whole_of(metric) + '.event']}"
        for flag in ("multiplexed", "partly_scheduled"):  # these are estimates
            if flag in str(run.get(f"{whole_of(metric)}.flags")):
                source += f", {flag.replace('_', ' ')}"
    else:
        # The cache model has a pass of its own, so the timed pass is the same as with no counters.
        source = "no counters running" if source in ("model", "none") else f"{source} running"
    return Setup(
        f"{run['cpu']}, {run['cores']} cores, {run['kernel']}, huge pages {run['huge_pages']}",
        f"{run['version']} ({run['commit']}), {run['compiler']} {run['flags']}"
        + (f", model {run['model_hash']}" if run.get("model_hash") else ""),
        source,
    )


def _values(runs: Sequence[Run], metric: str) -> list[float]:
    return sorted(cast(float, run[metric]) for run in runs)


def _flags(runs: Sequence[Run], metric: str) -> tuple[str, ...]:
    column = "window.flags" if metric in TIMINGS else f"{whole_of(metric)}.flags"
    counts = collections.Counter(
        flag for run in runs for flag in str(run.get(column) or "").split()
    )
    return tuple(sorted(flag for flag, count in counts.items() if 2 * count >= len(runs)))


def _point(runs: Sequence[Run], metric: str, setup: Setup) -> Point:
    run, values = runs[0], _values(runs, metric)
    modelled = is_modelled(run, metric)
    low, high, confidence = median_interval(values)
    return Point(
        settings_of(run),
        str(run["mode"]),
        str(run["host"]),
        setup,
        modelled,
        bool(run["oversubscribed"]) and not modelled,
        len(values),
        statistics.median(values),
        low,
        high,
        1.0 if modelled else confidence,
        flags=_flags(runs, metric),
        page_bytes=cast(
            Optional[int], run.get("modelled_page_bytes" if modelled else "page_bytes")
        ),
        tlb_level=cast(Optional[str], run.get(f"{whole_of(metric)}.tlb_level")),
    )


def _with_ratio(point: Point, metric: str, runs: Sequence[Run], others: Sequence[Run]) -> Point:
    values, baseline = _values(runs, metric), _values(others, metric)
    if statistics.median(baseline) == 0:
        return point
    ratio = point.median / statistics.median(baseline)
    low, high = (
        (ratio, ratio) if point.modelled else ratio_interval(values, baseline) or (None, None)
    )
    flags = tuple(sorted({*point.flags, *_flags(others, metric)}))
    return replace(point, ratio=ratio, ratio_low=low, ratio_high=high, ratio_flags=flags)
