"""A run is a flat dictionary. Some of its keys are the settings that it was made with."""

import functools
from typing import Any, Dict, Union

Value = Union[str, int, float, bool, None]
Run = Dict[str, Value]

HUGE_PAGES = "config.huge_pages"  # the column huge_pages is the host's setting

# Each key of a record's config is a setting, in the column config.KEY, but for these two groups.
# The first have columns of their own, or say only how the run was counted.
_NO_SETTINGS = ("model", "mode", "params", "counters", "events", "multiplex", "machine")
# The columns of the second were released with no prefix.
_UNPREFIXED = (
    "procs end seed period lookback state_bytes gvt_interval history_limit memory_limit "
    "zero_delay_limit pin schedule schedule_seed warmup prefetch"
).split()

# These are columns, but they change no value that is measured, so they keep no runs apart.
WAYS_OF_RUNNING = ("config.verify", "config.min_time")

# The defaults of these follow other settings: the ends of the window follow the end time, and the
# period follows the kernel.
WINDOW_ENDS = ("warmup", "config.cooldown")
FOLLOWERS = (*WINDOW_ENDS, "period")

# How a record was made that is older than the setting.
_BEFORE_IT_EXISTED: Run = {
    "lookback": None,
    "huge_pages": "auto",
    "warmup": 0.0,
    "prefetch": "on",
    "page_placement": "first-touch",
    "mapping": "model",
    "kernel": "tuned",
    **dict.fromkeys(("pool", "state_in", "mail", "fossils", "optimism", "pending", "buffers")),
    "cooldown": 0.0,
    "verify": "off",
    "min_time": 0.0,
}
_PARAMETERS_BEFORE_THEY_EXISTED: dict[str, Run] = {"atm": {"idle-slots": True}}

PE = "pe"  # a setting of the rows that stand for one PE of a run
_PLAIN_SETTINGS = frozenset(("model", PE, *_UNPREFIXED))


def is_setting(column: str) -> bool:
    is_prefixed = column.startswith(("params.", "config.")) and column not in WAYS_OF_RUNNING
    return is_prefixed or column in _PLAIN_SETTINGS


def settings_in(config: Any) -> Run:
    """From a record's config, without the model and its parameters."""
    config = {**_BEFORE_IT_EXISTED, **config}
    return {column: config.get(key) for key, column in _columns_for(tuple(config))}


def parameters_in(config: Any) -> Run:
    later = _PARAMETERS_BEFORE_THEY_EXISTED.get(str(config["model"]), {})
    return {**config["params"], **later, **config["params"]}  # the later ones come last


@functools.lru_cache(maxsize=256)
def _columns_for(keys: tuple[str, ...]) -> list[tuple[str, str]]:
    """In the order of the released CSV, with any later settings after those."""
    ordered = dict.fromkeys([*_UNPREFIXED[:-2], "huge_pages", *_UNPREFIXED[-2:], *keys])
    return [
        (key, key if key in _UNPREFIXED else f"config.{key}")
        for key in ordered
        if key not in _NO_SETTINGS
    ]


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
    """What ran in the timed pass. Only in a record without `timing.repeats` did it count too."""
    source = run["counter_source"]
    has_own_pass = source in ("model", "none") or run.get("repeats") is not None
    return "no counters running" if has_own_pass else f"{source} running"


def without_copies(runs: list[Run]) -> list[Run]:
    """A record that is there twice, as from a backup, is no second measurement."""
    return list({tuple(run.values()): run for run in runs}.values())
