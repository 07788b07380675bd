"""The independent values that some runs give of a metric, and the ratio of two such samples."""

from typing import NamedTuple, Optional, Sequence, cast

from ._columns import is_modelled
from ._flags import flags_of, series_name, substitutions_of
from ._settings import Run, Value, grouped
from ._statistics import median, paired_ratio_interval, ratio_interval

# The events that a run commits depend only on its seed, and so does the PE that has each.
_FIXED_BY_SEED = frozenset(
    "committed window.committed window.from window.until load_imbalance pe_load "
    "profile.critical_path profile.speedup_bound profile.mapping_speedup_bound".split()
)
# These depend on the clock only if threads race, and in some modes not even then.
_OFTEN_FIXED = frozenset(
    "processed rolled_back rolled_back_share primary_rollbacks secondary_rollbacks "
    "reclaim_rollbacks cancelled remote rebuilt large_rollbacks resent aborted buffers_searched "
    "gvt_rounds saved_bytes_per_event history_bytes_per_event history_peak_bytes buffers "
    "buffer_bytes forced".split()
)


class Sample(NamedTuple):
    """The values of a point. A seed that fixes the value gives one, however often it was run."""

    runs: Sequence[Run]  # one for each value
    flags: tuple[str, ...]
    substitutions: tuple[str, ...]
    values: list[float]  # in order of size
    by_seed: Optional[dict[Value, float]]  # if the seed fixes them

    @property
    def name(self) -> str:
        return series_name(self.runs[0]["mode"], self.substitutions)


class Ratio(NamedTuple):
    value: float
    low: Optional[float]  # a 95% interval, if there are runs or seeds enough
    high: Optional[float]

    @property
    def within_noise(self) -> bool:
        return self.low is None or self.high is None or self.low <= 1 <= self.high


def sample_of(runs: Sequence[Run], metric: str) -> Sample:
    def values_of(some: Sequence[Run]) -> list[float]:
        return sorted(cast(float, run[metric]) for run in some)

    flags = flags_of(runs, metric), substitutions_of(runs[0], metric)
    if not _is_fixed_by_seed(runs, metric):
        return Sample(runs, *flags, values_of(runs), None)
    repeats = grouped(runs, lambda run: run["seed"])
    by_seed = {seed: median(values_of(own)) for seed, own in repeats.items()}
    return Sample([own[-1] for own in repeats.values()], *flags, sorted(by_seed.values()), by_seed)


def _is_fixed_by_seed(runs: Sequence[Run], metric: str) -> bool:
    if metric in _OFTEN_FIXED:
        seeds = len({run["seed"] for run in runs})
        return len(runs) > seeds == len({(run["seed"], run[metric]) for run in runs})
    return metric.startswith("results.") or metric in _FIXED_BY_SEED or is_modelled(runs[0], metric)


def ratio_between(above: Sample, below: Sample) -> Optional[Ratio]:
    if median(below.values) == 0:
        return None
    if above.by_seed and below.by_seed:
        others = below.by_seed
        ratios = sorted(mine / others[s] for s, mine in above.by_seed.items() if others.get(s))
        if ratios:
            return Ratio(median(ratios), *paired_ratio_interval(ratios) or (None, None))
    value = median(above.values) / median(below.values)
    return Ratio(value, *ratio_interval(above.values, below.values) or (None, None))
