"""A run is a flat dictionary. Some of its keys are the settings that it was made with."""

import functools
import json
import shlex
from typing import Any, Callable, Container, Iterable, Sequence, TypeVar, Union

Value = Union[str, int, float, bool, None]
Run = dict[str, Value]
_Item = TypeVar("_Item")
_Key = TypeVar("_Key")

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
WAYS_OF_RUNNING = ("config.verify", "config.min_time", "config.profile")

WINDOW_ENDS = ("warmup", "config.cooldown")  # their defaults follow the end time

SEQ = "seq"
NO_COUNTERS = "no counters running"
RANKS, ARGUMENTS = "config.ranks", "config.arguments"  # of a ROSS program
KERNEL, BUFFERS = "config.kernel", "config.buffers"
# A record's `options`, `profile` and `results`, as JSON. They are no columns.
RULES, PROFILE, RESULTS = "_rules", "_profile", "_results"

PE = "pe"  # a setting of the rows that stand for one PE of a run
_PLAIN_SETTINGS = frozenset(("model", PE, *_UNPREFIXED))


def is_setting(column: str) -> bool:
    is_prefixed = column.startswith(("params.", "config.")) and column not in WAYS_OF_RUNNING
    return is_prefixed or column in _PLAIN_SETTINGS


def _plain(value: Any) -> Any:
    """The only setting that is a list is a program's arguments."""
    return shlex.join(value) or None if isinstance(value, list) else value


class Rules:
    """What a record says of the options, by their columns."""

    def __init__(self, options: Any) -> None:
        rules = {name: options[key] for key, name in _columns_for((*options,)) if key in options}
        self.defaults: Run = {name: _plain(rule.get("default")) for name, rule in rules.items()}
        self.modes = {name: rule["mode"] for name, rule in rules.items() if "mode" in rule}
        self.of_classic = [name for name, rule in rules.items() if "kernel" in rule]
        self.switches = [name for name in self.of_classic if name != BUFFERS]
        apart = [name for name, rule in rules.items() if not rule.get("bears_on_seq", True)]
        self.not_of_seq = {*apart, *self.modes, *self.of_classic}

    def is_idle(self, setting: str, mode: str) -> bool:
        if mode == SEQ:
            return setting in self.not_of_seq
        return bool(self.modes.get(setting, mode) != mode)


def rules_of(run: Run) -> Rules:
    return _parsed_rules(run[RULES])


@functools.lru_cache(maxsize=16)
def _parsed_rules(text: str) -> Rules:
    return Rules(json.loads(text))


def share_rules(runs: Sequence[Run]) -> None:
    """A record that is older than an option was made with its default."""
    options: dict[str, Any] = {}
    for known in dict.fromkeys(str(run[RULES]) for run in runs):
        for key, rule in json.loads(known).items():
            options.setdefault(key, {}).update(rule)
    text = json.dumps(options)
    rules = _parsed_rules(text)
    for run in runs:
        run[RULES] = text
        for name, default in rules.defaults.items():
            if name not in run:
                is_absent = name in rules.of_classic and run[KERNEL] != "classic"
                run[name] = None if is_absent else default


def settings_in(config: Any) -> Run:
    """From a record's config, without the model and its parameters."""
    return {column: _plain(config.get(key)) for key, column in _columns_for(tuple(config))}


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


def settings_but(run: Run, left_out: Container[str]) -> frozenset[tuple[str, Value]]:
    return frozenset(item for item in settings_of(run).items() if item[0] not in left_out)


def as_in_seq(run: Run, pooled: Iterable[str] = ()) -> frozenset[tuple[str, Value]]:
    """The settings that the run shares with its counterpart in mode seq."""
    return settings_but(run, {*rules_of(run).not_of_seq, *pooled})


def has_seeds(runs: Iterable[Run]) -> bool:
    return len({run["seed"] for run in runs}) > 1


def machine_of(run: Run) -> str:
    return f"{run['cpu']}, {run['cores']} cores, {run['kernel']}, huge pages {run['huge_pages']}"


def build_of(run: Run) -> str:
    model = f", model {run['model_hash']}" if run.get("model_hash") else ""
    return f"{run['version']} ({run['commit']}), {run['compiler']} {run['flags']}{model}"


def counting_of(run: Run) -> str:
    """What ran in the timed pass. Only in a record without `timing.repeats` did it count too."""
    source = run["counter_source"]
    has_own_pass = source in ("model", "none") or run.get("repeats") is not None
    return NO_COUNTERS if has_own_pass else f"{source} running"


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
