"""Intervals. Only the mean's assumes a shape for the noise, which in timings has a long tail."""

import functools
import math
import statistics
from typing import Optional, Sequence

from ._errors import imported

TAIL = 0.025  # on each side
EXACT_IN_FLOAT = 2**53  # the whole numbers up to this


def median(ordered: Sequence[float]) -> float:
    """That of whole numbers is exact if it is whole, and rounded down if no float can hold it."""
    low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    total = low + high
    if isinstance(total, int) and (total % 2 == 0 or abs(total) > EXACT_IN_FLOAT):
        return total // 2
    return total / 2


def median_interval(ordered: Sequence[float]) -> tuple[float, float, float]:
    """The order statistics that bracket the median, and the chance that they do.

    That is at least 95% from 6 values on. Fewer give their whole range, and a lower chance.
    """
    outside, confidence = _sign_test_cut(len(ordered))
    return ordered[outside], ordered[-1 - outside], confidence


@functools.lru_cache(maxsize=None)
def _sign_test_cut(count: int) -> tuple[int, float]:
    if 0.5**count > TAIL:  # too few to leave any out, or to be worth starting SciPy
        return 0, 1 - 2 * 0.5**count
    tails = imported("scipy.special").bdtr(range(count), count, 0.5)
    outside = int((tails <= TAIL).sum()) - 1
    return outside, float(1 - 2 * tails[outside])


def mean_interval(values: Sequence[float]) -> tuple[float, Optional[float], Optional[float]]:
    """The mean of independent values, and Student's 95% interval for it, which needs two."""
    mean = statistics.fmean(values)
    if len(values) < 2:
        return mean, None, None
    deviation = math.hypot(*(value - mean for value in values)) / math.sqrt(len(values) - 1)
    half = _student_cut(len(values) - 1) * deviation / math.sqrt(len(values))
    return mean, mean - half, mean + half


@functools.lru_cache(maxsize=None)
def _student_cut(freedom: int) -> float:
    return float(imported("scipy.special").stdtrit(freedom, 1 - TAIL))


def ratio_interval(above: Sequence[float], below: Sequence[float]) -> Optional[tuple[float, float]]:
    """A 95% interval for the factor between two ordered samples, from the Mann-Whitney test.

    None if they are too small to tell any factor from 1, as 3 and 4 values are.
    """
    above, below = _thinned(above), _thinned(below)
    outside = _rank_test_cut(len(above), len(below))
    if outside is None or below[0] <= 0:
        return None
    ratios = sorted(a / b for a in above for b in below)
    return ratios[outside], ratios[-1 - outside]


def paired_ratio_interval(ratios: Sequence[float]) -> Optional[tuple[float, float]]:
    """A 95% interval for the median of the ordered ratios of pairs. None for fewer than 6."""
    low, high, confidence = median_interval(ratios)
    return (low, high) if confidence >= 1 - 2 * TAIL else None


def _thinned(ordered: Sequence[float], most: int = 50) -> Sequence[float]:
    """Evenly spaced quantiles. That only widens the interval, and bounds the work."""
    if len(ordered) <= most:
        return ordered
    return [ordered[(2 * i + 1) * len(ordered) // (2 * most)] for i in range(most)]


@functools.lru_cache(maxsize=None)
def _rank_test_cut(n: int, m: int) -> Optional[int]:
    """The largest U with P(statistic <= U) <= TAIL. For large samples it is up to 2 less, from the
    normal approximation, since the exact test would take seconds."""
    if 1 / math.comb(n + m, n) > TAIL:
        return None
    stats = imported("scipy.stats")

    def chance(u: int) -> float:
        ranks = [min(m, max(0, u - i * m)) - 1 / (i + 2) for i in range(n)]  # whose U is u
        return float(stats.mannwhitneyu(ranks, range(m), alternative="less", method="exact").pvalue)

    deviation = math.sqrt(n * m * (n + m + 1) / 12)
    cut = max(0, int(stats.norm.ppf(TAIL, (n * m - 1) / 2, deviation)))
    while n * m <= 400 and chance(cut + 1) <= TAIL:
        cut += 1
    return cut
