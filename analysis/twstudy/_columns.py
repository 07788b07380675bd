"""What the columns of a run mean, and how to write them for people."""

import functools
import re
from typing import Iterable, NamedTuple, Optional, Sequence

from ._errors import InputError, choose, folded, one_line
from ._settings import PE, PROFILE, RESULTS, RULES, WAYS_OF_RUNNING, Run, Value, is_setting
from ._switches import SWITCHES

# For the report's glossary, and the order of legends. Any other mode comes after these.
MODES = {
    "seq": "the sequential simulator, which never rolls back",
    "none": "the Time Warp kernel on one PE, saving nothing",
    "conservative": "runs only events that are safe by the least delay, and never rolls back",
    "css": "copy state saving: copies an LP's whole state before each event",
    "pss": "periodic state saving: copies it every few events, and runs them again to roll back",
    "iss": "incremental state saving: logs the old value of each write",
    "rc": "reverse computation: undoes an event with the model's own reverse handler",
    "rcc": "reverse computation, with a reverse handler that the compiler rcc generates",
    "janus": "runs a procedure in the reversible language Janus backwards",
    "stream": "gives each PE chains of events in place of LPs, and rewinds those",
    "prc": "like stream, but keeps no events and rebuilds each from its successor",
    "lookback": "keeps a short past in each LP, and asks the senders to resend older events",
}
BASELINE = "css"
PER_CYCLE = "events_per_modelled_cycle"
MODELLED_RATE = "modelled_event_rate"
MODELLED_TIME = "modelled_time"
NANOSECONDS = "nanoseconds_per_event"
PROFILED_TIME = "profile.ns"

# What the conditions of the timed pass can change.
TIMINGS = (
    "event_rate",
    "seconds",
    NANOSECONDS,
    "speedup",
    "speedup_over_seq",
    "efficiency",
    "rolled_back_share",
    "waiting_share",
    "waiting_seconds",
    "pe_waiting_share",
)
PER_PE = ("pe_load", "pe_waiting_share")

_LABELS = {
    "event_rate": "committed events per second",
    "l1d_misses": "L1 misses per committed event",
    "l2_misses": "L2 misses per committed event",
    "dtlb_misses": "TLB misses per committed event",
    "llc_misses": "last-level misses per committed event",
    "page_walks": "page walks per committed event",
    "local_misses": "misses to local memory per committed event",
    "remote_misses": "misses to remote memory per committed event",
    "cycles": "cycles per committed event",
    "instructions": "instructions per committed event",
    "page_faults": "page faults per committed event",
    "lp_state": "LP state",
    "saved_state": "saved state or log",
    PER_CYCLE: "committed events per cycle",
    MODELLED_TIME: "cycles per committed event, over all PEs",
    PROFILED_TIME: "nanoseconds per committed event, over all threads",
    "profile.critical_path": "events on the critical path",
    "profile.speedup_bound": "most speed-up that the model allows",
    "profile.mapping_speedup_bound": "most speed-up that the mapping allows",
    "config.undo_share": "share of the events undone",
    "config.extra_work": "steps of extra work",
    "by_part": "where the time goes",
    "gvt": "GVT",
    "l2_stalls": "stalls for the L2",
    "l3_stalls": "stalls for the L3",
    "memory_stalls": "stalls for memory",
    "coherence_stalls": "stalls for other PEs",
    "tlb_stalls": "stalls for the TLB",
    "queueing": "queueing for memory",
    "hidden": "with no stall",
    "waiting_share": "share of the time spent waiting",
    "waiting_seconds": "seconds that a PE waits, on average",
    "speedup": "speed-up over one PE",
    "speedup_over_seq": "speed-up over mode seq",
    "efficiency": "efficiency: speed-up for each PE",
    "rolled_back_share": "share of the work rolled back",
    "load_imbalance": "events of the busiest PE, over the mean",
    "pe_load": "events of a PE, over the mean",
    "pe_waiting_share": "share of a PE's time spent waiting",
    PE: "PE",
    "waiting": "while waiting",
    "working": "while working",
    "warmup": "warm-up",
    "config.cooldown": "cool-down",
    "procs": "PEs",
    SWITCHES: "switches that differ from the classic kernel's",
    "gvt_interval": "most events of a PE between GVT rounds",
    "history_peak_bytes": "peak history, in bytes",
    NANOSECONDS: "nanoseconds per committed event",
    "state_bytes": "bytes of state per LP",
}

_TLB_MISSES: dict[Value, str] = {
    "first": "first-level TLB misses",
    "last": "last-level TLB misses (page walks)",
    None: "TLB misses of unknown level",
}


class Part(NamedTuple):
    """What a column such as l2_misses.by_cause.coherence is."""

    whole: str  # a metric
    split: str  # such as by_cause, or empty
    name: str


@functools.lru_cache(maxsize=None)
def part_of(column: str) -> Optional[Part]:
    if phase := re.fullmatch(r"profile\.phases\.(\w+)\.ns", column):
        return Part(PROFILED_TIME, "by_phase", phase[1])
    splits = "by_structure|by_cause|by_part|by_phase"
    found = re.fullmatch(rf"(.*?)\.(?:({splits})\.(\w+)|(waiting|working|hidden))", column)
    if not found or column.startswith(("results.", "params.")):  # the user chose those names
        return None
    return Part(found[1], found[2] or "", found[3] or found[4])


def whole_of(column: str) -> str:
    """The metric that the column is a part of, or itself."""
    part = part_of(column)
    return part.whole if part else column


def parts_in(columns: Iterable[str], metric: str, split: str) -> dict[str, str]:
    """Those that are parts of the metric, each with its name in words."""
    parts = {column: part for column in columns if (part := part_of(column))}
    return {
        column: part.name if part.name == "waiting" else label(part.name)
        for column, part in parts.items()
        if part[:2] == (metric, split)
    }


def is_count(run: Run, metric: str) -> bool:
    return f"{whole_of(metric)}.event" in run and not metric.startswith("results.")


def is_modelled_time(metric: str) -> bool:
    """Whether it rests on the cache model's cycles, as even that pass's rollbacks do."""
    is_by_clock = metric == "modelled_pass_seconds"
    return metric == PER_CYCLE or (metric.startswith("modelled_") and not is_by_clock)


def is_modelled(run: Run, metric: str) -> bool:
    return is_modelled_time(metric) or (is_count(run, metric) and run["counter_source"] == "model")


def option_of(setting: str) -> str:
    return setting.removeprefix("config.").removeprefix("params.").replace("_", "-")


def label(column: str, tlb_levels: Iterable[Value] = ()) -> str:
    """`tlb_levels` are those of the values shown, since CPUs count different TLB misses."""
    if part := part_of(column):
        return f"{label(part.whole, tlb_levels)}: {label(part.name)}"
    if column == "dtlb_misses" and (levels := set(tlb_levels)):
        kind = _TLB_MISSES.get(levels.pop()) if len(levels) == 1 else "TLB misses of several levels"
        return f"{kind} per committed event"
    if column.removeprefix("modelled_") in TIMINGS:
        column = column.removeprefix("modelled_")
    if column.startswith("params."):
        return one_line(column.removeprefix("params."))
    words = re.sub(r"^(results|config)\.", "", _LABELS.get(column, column))
    return one_line(words.replace("_", " "))


def is_number(value: Value) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool)


def all_columns(runs: Iterable[Run]) -> list[str]:
    """One that only some runs have stands after its neighbour in those."""
    columns: list[str] = []
    for keys in dict.fromkeys(tuple(run) for run in runs):
        known = set(columns)
        for before, key in zip((None, *keys), keys):
            if key not in known:
                is_last = not columns or columns[-1] == before
                place = len(columns) if is_last else columns.index(before) + 1 if before else 0
                columns.insert(place, key)
    return [column for column in columns if column not in (RULES, PROFILE, RESULTS)]


def axes_in(runs: Sequence[Run]) -> list[str]:
    return ["mode", SWITCHES, *filter(is_setting, all_columns(runs))]


def find_axis(runs: Sequence[Run], given: str) -> str:
    return choose("axis", given, axes_in(runs))


def find_metric(runs: Sequence[Run], given: str) -> str:
    if not is_setting(given) and any(is_number(run.get(given)) for run in runs):
        return given
    if folded(given).startswith("profile.") and not any(PROFILED_TIME in run for run in runs):
        raise InputError(f"no run has a value of {given}; sweep with --profile")
    return choose("metric", given, metrics_in(runs))


def metrics_in(runs: Sequence[Run]) -> list[str]:
    columns = all_columns(runs)
    counts = {name.removesuffix(".event") for name in columns if name.endswith(".event")}
    measured = [
        column
        for column in columns
        if not is_setting(column)
        and column not in ("repeat", "cores", "cpus", *WAYS_OF_RUNNING)
        and (
            whole_of(column) in counts
            or column in (PER_CYCLE, MODELLED_TIME)
            or column.removeprefix("modelled_") in TIMINGS
            or any(is_number(run.get(column)) for run in runs)
        )
    ]
    return list(dict.fromkeys([*measured, *PER_PE]))


def find_mode(runs: Sequence[Run], given: str) -> str:
    return choose("mode", given, dict.fromkeys([*MODES, *(str(run["mode"]) for run in runs)]))


def order(value: Value) -> tuple[int, float, str]:
    """Sorts numbers by size, modes as they are usually listed, and other texts after those."""
    if isinstance(value, (int, float)):
        return 0, value, ""
    return 1, list(MODES).index(str(value)) if value in MODES else len(MODES), str(value)


def setting_text(value: Value) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) <= 2**64 else f"{value:.15g}"
    return "default" if value is None else one_line(value)


def size_text(value: Value) -> str:
    """Such as 64K, for a multiple of 1024."""
    for shift, unit in ((20, "M"), (10, "K")):
        if isinstance(value, int) and value >= 1 << shift and value % (1 << shift) == 0:
            return f"{value >> shift}{unit}"
    return setting_text(value)


def settings_text(settings: Iterable[tuple[str, Value]]) -> str:
    return ", ".join(f"{one_line(option_of(key))}={setting_text(value)}" for key, value in settings)


def value_text(value: float, metric: str) -> str:
    """A model's whole number may be a key or a checksum, so it has all its digits."""
    is_exact = metric.startswith("results.") and isinstance(value, int) and abs(value) >= 999_500
    return str(value) if is_exact else number_text(value)


def factor_text(factor: float) -> str:
    """A small one keeps two digits, so that none is shown as 0.00."""
    if factor >= 99.995:
        return f"{factor:,.0f}"
    return f"{factor:.2f}" if factor >= 0.1 else f"{factor:.2g}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def number_text(value: float) -> str:
    for size, suffix in ((1e9, " G"), (1e6, " M")):
        if abs(value) >= size * 0.9995:
            return f"{value / size:.3g}{suffix}"
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
