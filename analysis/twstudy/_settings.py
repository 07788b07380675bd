"""A run is a flat dictionary. Some of its keys are the settings that it was made with."""

import functools
from typing import Dict, Union

Value = Union[str, int, float, bool, None]
Run = Dict[str, Value]

HUGE_PAGES = "config.huge_pages"  # the column huge_pages is the host's setting

# The keys of a record's config that decide what is simulated and how.
SETTINGS = (
    "model",
    "procs",
    "end",
    "seed",
    "period",
    "lookback",
    "state_bytes",
    "gvt_interval",
    "history_limit",
    "memory_limit",
    "zero_delay_limit",
    "pin",
    "schedule",
    "schedule_seed",
    HUGE_PAGES,
    "warmup",
    "prefetch",
)

PE = "pe"  # a setting of the rows that stand for one PE of a run


def is_setting(column: str) -> bool:
    return column in SETTINGS or column == PE or column.startswith("params.")


@functools.lru_cache(maxsize=256)
def _settings_among(columns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(filter(is_setting, columns))


def settings_of(run: Run) -> Run:
    return {key: run[key] for key in _settings_among(tuple(run))}


def machine_of(run: Run) -> str:
    return f"{run['cpu']}, {run['cores']} cores, {run['kernel']}, huge pages {run['huge_pages']}"


def build_of(run: Run) -> str:
    model = f", model {run['model_hash']}" if run.get("model_hash") else ""
    return f"{run['version']} ({run['commit']}), {run['compiler']} {run['flags']}{model}"


def counting_of(run: Run) -> str:
    """The cache model has a pass of its own, so its timed pass is the same as with no counters."""
    source = run["counter_source"]
    return "no counters running" if source in ("model", "none") else f"{source} running"


def without_copies(runs: list[Run]) -> list[Run]:
    """A record that is there twice, as from a backup, is no second measurement."""
    return list({tuple(run.values()): run for run in runs}.values())
