"""What the columns of a run mean, and how to write them for people."""

import re
from typing import Iterable, Sequence

from ._errors import choose, one_line
from ._records import HUGE_PAGES, SETTINGS, Run, Value

MODES = ("seq", "none", "css", "pss", "iss", "rc", "rcc", "janus", "stream", "prc", "lookback")
BASELINE = "css"
PER_CYCLE = "events_per_modelled_cycle"
NANOSECONDS = "nanoseconds_per_event"
TIMINGS = ("event_rate", "seconds", NANOSECONDS, "waiting_share", "waiting_seconds")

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
    HUGE_PAGES: "huge pages",
    PER_CYCLE: "committed events per cycle",
    "waiting_share": "share of the time spent waiting",
    "waiting_seconds": "seconds that a PE waits, on average",
    "waiting": "while waiting",
    "working": "while working",
    "warmup": "warm-up",
    "procs": "PEs",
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

FLAGS = {
    "cold": "first touches or page faults are over a tenth of it",
    "short_window": "under 50 ms were timed",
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
}


def whole_of(column: str) -> str:
    """The metric that a column such as l2_misses.by_cause.coherence is a part of, or itself."""
    return re.sub(
        r"(?<!^results)(?<!^params)\.(by_(structure|cause)\.\w+|waiting|working)$", "", column
    )


def option_of(setting: str) -> str:
    return setting.removeprefix("config.").removeprefix("params.").replace("_", "-")


def label(column: str, tlb_levels: Iterable[Value] = ()) -> str:
    """`tlb_levels` are those of the values shown, since CPUs count different TLB misses."""
    if whole_of(column) != column:
        return f"{label(whole_of(column), tlb_levels)}: {label(column.rpartition('.')[2])}"
    if column == "dtlb_misses" and (levels := set(tlb_levels)):
        kind = _TLB_MISSES.get(levels.pop()) if len(levels) == 1 else "TLB misses of several levels"
        return f"{kind} per committed event"
    if column.startswith("params."):
        return one_line(column.removeprefix("params."))
    return one_line(_LABELS.get(column, column.removeprefix("results.").replace("_", " ")))


def is_number(value: Value) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool)


def all_columns(runs: Iterable[Run]) -> list[str]:
    """One that only some runs have stands after its neighbour in those."""
    columns: list[str] = []
    for keys in dict.fromkeys(tuple(run) for run in runs):
        place = 0
        for key in keys:
            if key not in columns:
                columns.insert(place, key)
            place = columns.index(key) + 1
    return columns


def find_axis(runs: Sequence[Run], given: str) -> str:
    return choose(
        "axis",
        given,
        [
            "mode",
            *(
                column
                for column in all_columns(runs)
                if column in SETTINGS or column.startswith("params.")
            ),
        ],
    )


def find_metric(runs: Sequence[Run], given: str) -> str:
    columns = all_columns(runs)
    measured = [
        column
        for column in columns
        if column not in SETTINGS
        and not column.startswith("params.")
        and column not in ("repeat", "cores", "cpus")
        and (
            f"{column}.event" in columns
            or column == PER_CYCLE
            or any(is_number(run.get(column)) for run in runs)
        )
    ]
    return choose("metric", given, measured)


def order(value: Value) -> tuple[int, float, str]:
    """Sorts numbers by size, modes as they are usually listed, and other texts after those."""
    if isinstance(value, (int, float)):
        return 0, value, ""
    return 1, MODES.index(value) if value in MODES else len(MODES), str(value)


def setting_text(value: Value) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.15g}"
    return "default" if value is None else one_line(value)


def settings_text(settings: Iterable[tuple[str, Value]]) -> str:
    return ", ".join(f"{one_line(option_of(key))}={setting_text(value)}" for key, value in settings)


def number_text(value: float) -> str:
    for size, suffix in ((1e9, " G"), (1e6, " M")):
        if abs(value) >= size * 0.9995:
            return f"{value / size:.3g}{suffix}"
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
