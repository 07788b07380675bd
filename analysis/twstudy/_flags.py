"""What is doubtful about a value, and whether its pass ran the mode that was asked for."""

import functools
from typing import Iterable, Optional, Sequence

from ._columns import (
    MODELLED_TIME,
    PROFILED_TIME,
    TIMINGS,
    is_count,
    is_modelled,
    is_modelled_time,
    whole_of,
)
from ._settings import Run, Value

# A pass with one of these did not run as asked, so its values are a series of their own.
SUBSTITUTIONS = {
    "guarded": "reverse code also copied the state before each event",
    "copied": "the mode fell back to copying the state",
    "optimism_changed": "some PEs turned from the optimism that was asked for to adaptive",
    "placement_refused": "Linux refused the page placement that was asked for",
    "unoptimised": "the model was compiled without optimisation",
}
NOT_VERIFIED, NO_PREFETCH = "not_verified", "no_prefetch"
# One run with any of these is enough to flag a value, and every output says what they mean.
_ALWAYS_SHOWN = {
    **SUBSTITUTIONS,
    NOT_VERIFIED: "verification was off, so the results may be wrong",
    NO_PREFETCH: "it was counted with prefetching off, since the event omits prefetches",
}
FLAGS = {
    "cold": "first touches or page faults are over a tenth of it",
    "drifting": "the two halves of the window differ by over 5%",
    "noisy_calibration": "the machine was noisy while it was calibrated",
    "short_window": "under 50 ms were timed",
    "few_samples": "the profile has under 400 samples",
    "suspended": "the run was stopped and continued",
    "lost_cpu": "a thread lost over a tenth of its CPU time",
    "shared_core": "two threads shared a core",
    "shared_node": "other programs were busy on the machine",
    "few_huge_pages": "Linux gave under half of the huge pages",
    "omits_stores": "the event may leave out stores",
    "omits_prefetches": "the event may leave out the kernel's prefetches",
    "all_zero": "every thread read 0",
    "multiplexed": "estimated from a part of the time",
    "partly_scheduled": "estimated from a part of the time",
    **_ALWAYS_SHOWN,
}
_TIMED, _MODELLED = "window.flags", f"{MODELLED_TIME}.flags"


def flag_text(flag: str) -> str:
    return flag.replace("_", " ")


def explanations(flags: Iterable[str]) -> list[str]:
    """A sentence, with no full stop, for each of the flags that every output must explain."""
    found = set(flags)
    return [
        f"'{flag_text(flag)}' means that {meaning}"
        for flag, meaning in _ALWAYS_SHOWN.items()
        if flag in found
    ]


def series_name(mode: Value, substitutions: Sequence[str]) -> str:
    """Such as iss (copied), which no ranking, ratio or pool can take for iss."""
    return f"{mode} ({', '.join(map(flag_text, substitutions))})" if substitutions else str(mode)


@functools.lru_cache(maxsize=1024)
def _substitutions_in(*lists: Value) -> tuple[str, ...]:
    flags = {flag for words in lists for flag in str(words or "").split()}
    return tuple(flag for flag in SUBSTITUTIONS if flag in flags)


def _column_of(run: Run, metric: str) -> str:
    """The one that has the flags of the metric's pass."""
    if is_modelled_time(metric):
        return _MODELLED
    if whole_of(metric) == PROFILED_TIME:
        return "profile.flags"
    return f"{whole_of(metric)}.flags" if is_count(run, metric) else _TIMED


def substitutions_of(run: Run, metric: str) -> tuple[str, ...]:
    """Those of the pass that gave the run's value of the metric."""
    modelled = run.get(_MODELLED) if is_modelled(run, metric) else None
    return _substitutions_in(run.get(_column_of(run, metric)), modelled)


def passes_of(run: Run) -> dict[str, tuple[str, ...]]:
    """The substitutions of each kind of pass, by the name of its values."""
    kind = "modelled" if run["counter_source"] == "model" else "counted"
    counts = [run.get(f"{name}.flags") for name in (MODELLED_TIME, *_counts_among(tuple(run)))]
    return {"timed": _substitutions_in(run.get(_TIMED)), kind: _substitutions_in(*counts)}


@functools.lru_cache(maxsize=256)
def _counts_among(columns: tuple[str, ...]) -> list[str]:
    run: Run = dict.fromkeys(columns)
    return [name for name in columns if whole_of(name) == name and is_count(run, name)]


def note_on(run: Run) -> Optional[str]:
    """Explains what every output must, for all of the run's values at once."""
    flags = [flag for each in passes_of(run).values() for flag in each]
    flags += [NOT_VERIFIED] * is_unverified(run)
    notes = explanations(flags)
    if counts := [name for name in _counts_among(tuple(run)) if lacks_prefetch(run, name)]:
        notes.append(f"{', '.join(counts)}: {FLAGS[NO_PREFETCH]}")
    return "; ".join(notes) or None


def alarms_of(runs: Sequence[Run]) -> list[str]:
    """How many runs had a substitution, and how many were not verified."""
    flags = [{flag for each in passes_of(run).values() for flag in each} for run in runs]
    alarms = []
    if substituted := sum(map(bool, flags)):
        meanings = "; ".join(explanations(flag for each in flags for flag in each))
        alarms.append(f"{substituted} of {len(runs)} runs did not run as asked: {meanings}.")
    return alarms + unverified_in(runs)


def unverified_in(runs: Sequence[Run]) -> list[str]:
    count = sum(map(is_unverified, runs))
    return [f"{count} of {len(runs)} runs were not verified: {FLAGS[NOT_VERIFIED]}."] * bool(count)


def is_unverified(run: Run) -> bool:
    """A record that does not say is neither."""
    return run.get("verified") is False


def lacks_prefetch(run: Run, metric: str) -> bool:
    """Whether the count's pass ran without the prefetches that the settings ask for."""
    own = is_count(run, metric) and run.get(f"{whole_of(metric)}.prefetch")
    return own == "off" and run["prefetch"] == "on"


def flags_of(runs: Sequence[Run], metric: str) -> tuple[str, ...]:
    """Of the runs of one series. A doubt counts if half of them have it, and so move the median."""
    column = _column_of(runs[0], metric)
    doubted = runs if column != _TIMED or metric in TIMINGS else ()
    doubts = [flag for run in doubted if run.get(column) for flag in str(run[column]).split()]
    flags = {flag for flag in set(doubts) if 2 * doubts.count(flag) >= len(runs)}
    flags.update(substitutions_of(runs[0], metric))
    flags.update([NOT_VERIFIED] * any(map(is_unverified, runs)))
    flags.update([NO_PREFETCH] * lacks_prefetch(runs[0], metric))
    return tuple(sorted(flags))
