"""Pools the runs that repeat one measurement, and only those."""

import collections
from dataclasses import dataclass, field
from typing import Hashable, Iterable, NamedTuple, Optional, Sequence, cast

from ._columns import (
    BASELINE,
    PER_PE,
    find_metric,
    find_mode,
    is_count,
    is_modelled,
    is_modelled_time,
    is_number,
    label,
    order,
    whole_of,
)
from ._errors import InputError, folded
from ._flags import flag_text, lacks_prefetch, substitutions_of
from ._samples import Ratio, Sample, ratio_between, sample_of
from ._settings import (
    PE,
    SEQ,
    Rules,
    Run,
    Value,
    as_in_seq,
    build_of,
    counting_of,
    grouped,
    has_seeds,
    machine_of,
    rules_of,
    settings_but,
    settings_of,
)
from ._statistics import mean_interval, median, median_interval


class Setup(NamedTuple):
    """Where a value came from, apart from the host's name."""

    machine: str
    build: str
    source: str  # of the value, or for a timing what was counting while it was taken


@dataclass(frozen=True)
class Point:
    """One metric, for one mode and its settings, on one host, build and source of counts."""

    settings: Run  # with no seed, if seeds are pooled
    mode: str  # with any substitutions, as in "iss (copied)"
    host: str
    setup: Setup
    modelled: bool
    oversubscribed: bool
    runs: int  # or the seeds, if `per_seed`
    median: float
    low: float  # these two bracket the true median, with probability `confidence`
    high: float
    confidence: float
    ratio: Optional[float] = None  # to the baseline's median, with the same settings and setup
    ratio_low: Optional[float] = None  # a 95% interval, if there are runs or seeds enough
    ratio_high: Optional[float] = None
    flags: tuple[str, ...] = ()  # the doubts of half of its runs or more, and the graver of any
    ratio_flags: tuple[str, ...] = ()  # these, and the baseline's
    page_bytes: Optional[int] = None
    tlb_level: Optional[str] = None  # of dtlb_misses: first or last
    mean: Optional[float] = None  # of a model's result over several seeds, with a 95% interval
    mean_low: Optional[float] = None
    mean_high: Optional[float] = None
    _sample: Sample = field(default=Sample((), (), (), [], None), repr=False, compare=False)

    @property
    def asked_mode(self) -> str:
        return str(self._sample.runs[0]["mode"])

    @property
    def substitutions(self) -> tuple[str, ...]:
        """The flags that say how its pass did not run as asked. No such point is a baseline."""
        return self._sample.substitutions

    @property
    def per_seed(self) -> bool:
        """Whether the seed fixes the value, so that the repeats of a seed count once."""
        return self._sample.by_seed is not None

    @property
    def within_noise(self) -> bool:
        """Whether the runs fail to show that this mode differs from the baseline."""
        return Ratio(self.ratio or 1, self.ratio_low, self.ratio_high).within_noise


def summarise(
    runs: Sequence[Run], metric: str, *, baseline: str = BASELINE, pool_seeds: Optional[bool] = None
) -> list[Point]:
    """A point for each mode, setting and setup that has a value of the metric.

    Ratios are to the mode `baseline`. Runs that differ only in their seed are repeats of one
    point, unless `pool_seeds` is False.
    """
    runs = rows_for(runs, [metric])
    return Summary(runs, baseline, pool_seeds).points(find_metric(runs, metric))


def rows_for(runs: Sequence[Run], metrics: Iterable[str]) -> Sequence[Run]:
    """The runs, or for metrics of single PEs a row for each PE of each run."""
    per_pe = {folded(metric) in PER_PE for metric in metrics}
    if len(per_pe) > 1:
        raise InputError(f"{' and '.join(PER_PE)} have a value for each PE; ask for them apart")
    if per_pe != {True}:
        return runs
    rows: list[Run] = []
    for run in runs:
        events = [int(word) for word in str(run.get("pes.committed") or "").split()]
        waits = [float(word) for word in str(run.get("pes.waiting_seconds") or "").split()]
        for pe, count in enumerate(events if any(events) else ()):
            waited = waits[pe] / cast(float, run["seconds"]) if waits else None
            load = count * len(events) / sum(events)
            own: Run = {PE: pe, "pe_load": load, "pe_waiting_share": waited}
            rows.append({**run, **own})
    return rows


def ratio_of(point: Point, other: Point) -> Optional[Ratio]:
    return ratio_between(point._sample, other._sample)


def runs_of(point: Point) -> Sequence[Run]:
    return point._sample.runs


def rules_in(points: Sequence[Point]) -> Rules:
    return rules_of(runs_of(points[0])[0]) if points else Rules({})


def label_of(metric: str, points: Sequence[Point]) -> str:
    """What the points' values are, in words."""
    modelled = bool(points) and all(point.modelled for point in points)
    return label(metric, [point.tlb_level for point in points]) + " (modelled)" * modelled


def time_model_of(point: Point, metric: str) -> Value:
    """Its version, if the metric rests on it."""
    return runs_of(point)[0]["modelled_time.version"] if is_modelled_time(metric) else None


def known_error(points: Sequence[Point], metric: str) -> list[str]:
    """A note for each time model that the points' values rest on."""
    runs = [runs_of(point)[0] for point in points if time_model_of(point, metric)]
    return list(dict.fromkeys(map(_error_note, runs)))


def _error_note(run: Run) -> str:
    if run["modelled_time.version"] == 1:
        return (
            "known error of a ratio between modes is up to 6 times, since these cycles leave out "
            "arithmetic and overlap"
        )
    speedup = run["modelled_time.speedup_error"]
    return (
        f"known error of a ratio between modes is {run['modelled_time.median_error']:.0%} at the "
        f"median and up to {run['modelled_time.largest_error']:.0%}, as checked on 1 and 2 PEs"
    ) + (f"; that of a speed-up is {speedup:.0%} at the median" if speedup else "")


class Summary:
    """Sorts the runs once, for the points of any number of metrics."""

    def __init__(
        self, runs: Sequence[Run], baseline: str = BASELINE, pool_seeds: Optional[bool] = None
    ) -> None:
        # A record that is there twice, as from a backup, is no second measurement.
        self.runs = list({tuple(run.values()): run for run in runs if not run["failed"]}.values())
        self.baseline = find_mode(self.runs, baseline)
        self._pooled = ["seed"] * (has_seeds(self.runs) if pool_seeds is None else pool_seeds)
        self._points: dict[str, list[Point]] = {}
        self._groups = [
            sorted(group, key=lambda run: [*map(order, _variant_of(run))])
            for group in grouped(self.runs, lambda run: contest_of(run, self._pooled)).values()
        ]
        machines = {(run["modelled_machine"], run["modelled_machine.hash"]) for run in self.runs}
        names = collections.Counter(name for name, _ in machines)
        # One name stands for several machines after its file was edited.
        self._namesakes = {name for name, count in names.items() if count > 1}

    def points(self, metric: str) -> list[Point]:
        if metric not in self._points:
            self._points[metric] = list(self._points_of(metric))
        return self._points[metric]

    def _points_of(self, metric: str) -> Iterable[Point]:
        """Mode seq has one PE, so as a baseline it serves any number."""

        def case_of(setup: Setup, run: Run) -> Hashable:
            return as_in_seq(run, self._pooled), run["host"], setup

        fields = [each for group in self._groups for each in self._fields_of(group, metric)]
        in_seq = {
            case_of(setup, sample.runs[0]): sample
            for setup, samples in fields
            for sample in samples
            if sample.name == self.baseline == SEQ
        }
        for setup, samples in fields:
            baselines = [sample for sample in samples if sample.name == self.baseline]
            for sample in samples:
                run, baseline = sample.runs[0], None
                if sample.name != self.baseline:
                    baseline = _nearest(baselines, run)
                    baseline = baseline or (in_seq.get(case_of(setup, run)) if in_seq else None)
                settings = {k: v for k, v in settings_of(run).items() if k not in self._pooled}
                yield _point(sample, baseline, metric, settings, setup)

    def _fields_of(self, group: list[Run], metric: str) -> Iterable[tuple[Setup, list[Sample]]]:
        """The samples that can be compared, for each source."""

        def source_of(run: Run) -> tuple[str, object]:
            threads = not is_modelled(run, metric) and (run["oversubscribed"], run["threads"])
            return self._source(run, metric), threads

        sources = grouped((run for run in group if is_number(run.get(metric))), source_of)
        for (source, _), alike in sources.items():
            series = grouped(alike, lambda run: (_variant_of(run), substitutions_of(run, metric)))
            setup = Setup(machine_of(alike[0]), build_of(alike[0]), source)
            yield setup, [sample_of(runs, metric) for runs in series.values()]

    def _source(self, run: Run, metric: str) -> str:
        if is_modelled(run, metric):
            name = run["modelled_machine"]
            which = f" ({run['modelled_machine.hash']})" * (name in self._namesakes)
            serial = is_modelled_time(metric) and run["modelled_time.version"] == 1
            return f"modelled on {name}{which}" + " with serial time" * serial
        if not is_count(run, metric):
            return counting_of(run)
        whole = whole_of(metric)
        source = f"measured by {run['counter_source']} as {run[whole + '.event']}"
        for flag in ("multiplexed", "partly_scheduled"):  # these are estimates
            if flag in str(run.get(f"{whole}.flags")):
                source += f", {flag_text(flag)}"
        return source + ", with prefetching off" * lacks_prefetch(run, metric)


def contest_of(run: Run, pooled: Iterable[str]) -> Hashable:
    """What runs share that differ only in their mode, in one mode's settings and in `pooled`."""
    settings = settings_but(run, {*rules_of(run).modes, *pooled})
    return settings, run["host"], machine_of(run), build_of(run)


def _variant_of(run: Run) -> tuple[Value, ...]:
    return (*map(run.get, rules_of(run).modes), run["mode"])


def _nearest(baselines: Sequence[Sample], run: Run) -> Optional[Sample]:
    """A mode's own settings must match only to choose among several points of that mode."""
    modes = rules_of(run).modes

    def differences(sample: Sample) -> list[str]:
        return [mode for key, mode in modes.items() if sample.runs[0][key] != run[key]]

    if len(baselines) > 1:
        baselines = [each for each in baselines if each.runs[0]["mode"] not in differences(each)]
    return min(baselines[::-1], key=lambda each: len(differences(each))) if baselines else None


def _interval(runs: Sequence[Run], metric: str, values: list[float]) -> tuple[float, float, float]:
    """A speed-up is also as uncertain as the rate that it is divided by."""
    low, high, confidence = median_interval(values)
    column = f"{'speedup' if metric == 'efficiency' else metric}.reference_error"
    error = max(cast(float, run.get(column) or 0) for run in runs)
    if not error:
        return low, high, confidence
    return low / (1 + error), high * (1 + error), max(0, 2 * confidence - 1)


def _point(
    sample: Sample, baseline: Optional[Sample], metric: str, settings: Run, setup: Setup
) -> Point:
    run, modelled = sample.runs[0], is_modelled(sample.runs[0], metric)
    ratio = ratio_between(sample, baseline) if baseline else None
    low, high, confidence = _interval(sample.runs, metric, sample.values)
    has_mean = metric.startswith("results.") and len(sample.values) > 1
    mean, mean_low, mean_high = mean_interval(sample.values) if has_mean else (None, None, None)
    return Point(
        settings,
        sample.name,
        str(run["host"]),
        setup,
        modelled,
        bool(run["oversubscribed"]) and not modelled,
        len(sample.values),
        median(sample.values),
        low,
        high,
        confidence,
        ratio=ratio.value if ratio else None,
        ratio_low=ratio.low if ratio else None,
        ratio_high=ratio.high if ratio else None,
        flags=sample.flags,
        ratio_flags=tuple(sorted({*sample.flags, *baseline.flags})) if baseline else (),
        page_bytes=cast(Optional[int], run.get("modelled_" * modelled + "page_bytes")),
        tlb_level=cast(Optional[str], run.get(f"{whole_of(metric)}.tlb_level")),
        mean=mean,
        mean_low=mean_low,
        mean_high=mean_high,
        _sample=sample,
    )
