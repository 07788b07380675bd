"""The columns that compare a run with others: its speed-ups and its efficiency."""

from typing import Callable, Hashable, Sequence, cast

from ._flags import substitutions_of
from ._settings import SEQ, Run, as_in_seq, build_of, counting_of, grouped, machine_of, settings_but
from ._statistics import median, median_interval


def add_speedups(runs: Sequence[Run]) -> None:
    """Each is the run's rate over the median of its references, from the same host and build."""
    for prefix, rate in (("", "event_rate"), ("modelled_", "events_per_modelled_cycle")):
        rated = [run for run in runs if run.get(rate)]
        _add(rated, prefix + "speedup", rate, lambda run: run["procs"] == 1, _like_one_pe)
        _add(rated, prefix + "speedup_over_seq", rate, lambda run: run["mode"] == SEQ, as_in_seq)
        for run in runs:
            speedup = cast(float, run.setdefault(prefix + "speedup", None))
            run.setdefault(prefix + "speedup_over_seq", None)
            run[prefix + "efficiency"] = speedup and speedup / cast(int, run["procs"])


def _like_one_pe(run: Run) -> Hashable:
    return run["mode"], settings_but(run, ["procs"])


def _add(
    runs: Sequence[Run],
    column: str,
    rate: str,
    is_reference: Callable[[Run], bool],
    likeness: Callable[[Run], Hashable],
) -> None:
    if not any(map(is_reference, runs)):
        return
    modelled = rate != "event_rate"
    groups: dict[Hashable, list[Run]] = {}
    for run in runs:
        timing = run["modelled_machine.hash"], run["modelled_time.version"]
        source = timing if modelled else counting_of(run)
        key = (likeness(run), run["host"], machine_of(run), build_of(run), source)
        groups.setdefault(key, []).append(run)
    for group in groups.values():
        series = grouped(group, lambda run: substitutions_of(run, rate))
        for own in series.values():
            # A run with a substitution is a reference only for those with the same.
            references = [*filter(is_reference, own)] or [*filter(is_reference, series.get((), ()))]
            rates = sorted({cast(float, run[rate]) for run in references})
            if not rates:
                continue
            middle = median(rates)
            low, high, _ = median_interval(rates)
            for run in own:
                run[column] = cast(float, run[rate]) / middle
                if not modelled:
                    error = 0 if is_reference(run) else max(middle / low, high / middle) - 1
                    run[f"{column}.reference_error"] = error
