"""From records to runs: flat dictionaries whose keys are the columns of the CSV."""

import functools
import hashlib
import json
import math
import os
import re
import sys
import warnings
from typing import Any, Iterable, Optional

from ._errors import InputError
from ._flags import note_on, series_name, substitutions_of
from ._migration import migrate
from ._progress import PROGRESS
from ._reader import PathLike, not_a_record, records_in
from ._settings import (
    ARGUMENTS,
    PROFILE,
    RANKS,
    RESULTS,
    RULES,
    Run,
    Value,
    rules_of,
    settings_in,
    settings_of,
    share_rules,
)
from ._speedups import add_speedups

SCHEMA = 1


def load(*paths: PathLike) -> list[Run]:
    """The runs in results files, or in files from `twstudy run --out`.

    Warns of a last line that was cut short, and of digests that disagree. Raises InputError for
    anything else that is not a record.
    """
    runs = []
    for path in {os.path.realpath(path): path for path in paths}.values():
        for line, record in records_in(path):
            try:
                runs.append(_flatten(record))
            except InputError as error:
                raise InputError(f"line {line} of '{path}' {error}") from None
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
                raise not_a_record(path, line) from None
            PROGRESS.show(f"reading: {len(runs):,} records")
    succeeded = {(run["point"], run["repeat"]) for run in runs if not run["failed"]}
    runs = [
        run for run in runs if not run["failed"] or (run["point"], run["repeat"]) not in succeeded
    ]
    share_rules(runs)
    _tell_inputs_apart(runs)
    _let_ranks_follow_procs(runs)
    add_speedups([run for run in runs if not run["failed"]])
    for mismatch in mismatches(runs):
        warnings.warn(mismatch, stacklevel=2)
    return runs


def _inputs_of(run: Run) -> Run:
    """The hash of each parameter's file."""
    return {key.partition(".")[2]: run[key] for key in _hashes_among(tuple(run))}


@functools.lru_cache(maxsize=256)
def _hashes_among(columns: tuple[str, ...]) -> list[str]:
    return [column for column in columns if column.startswith("input_hashes.")]


def edited_inputs(runs: Iterable[Run]) -> set[tuple[str, Value]]:
    """Each parameter and file for which the runs read different contents."""
    hashes: dict[tuple[str, Value], set[Value]] = {}
    for run in runs:
        for name, found in _inputs_of(run).items():
            hashes.setdefault((name, run.get(f"params.{name}")), set()).add(found)
    return {place for place, found in hashes.items() if len(found) > 1}


def _tell_inputs_apart(runs: list[Run]) -> None:
    """Each version of a file becomes a value of its own, so that no statistic pools them."""
    for name, file in edited_inputs(runs):
        for run in runs:
            if run.get(f"params.{name}") == file and name in _inputs_of(run):
                run[f"params.{name}"] = f"{file or name} ({_inputs_of(run)[name]})"


def _let_ranks_follow_procs(runs: list[Run]) -> None:
    """Then they are no setting of their own, and a curve over `procs` stays whole."""
    of_programs = [run for run in runs if run.get("ranks")]
    if all(run["ranks"] == run["procs"] for run in of_programs):
        for run in of_programs:
            run[RANKS] = None


@functools.lru_cache(maxsize=None)
def fixes_results(setting: str) -> bool:
    return setting.startswith("params.") or setting in ("model", "end", "seed")


def simulation_of(run: Run) -> tuple[tuple[str, Value], ...]:
    """All that its digest and its results depend on."""
    model = (
        *(item for item in settings_of(run).items() if fixes_results(item[0])),
        *((key, run[key]) for key in ("model_hash", "ranks", ARGUMENTS) if run.get(key)),
        *[("verify", "events")] * (run.get("config.verify") == "events"),
        *((f"input_hashes.{name}", found) for name, found in _inputs_of(run).items()),
    )
    return tuple(sorted(model))


def mismatches(runs: Iterable[Run]) -> list[str]:
    """A message for each model configuration that has more than one digest."""
    digests: dict[tuple[tuple[str, Value], ...], dict[Value, Run]] = {}
    for run in runs:
        if not run["failed"]:
            digests.setdefault(simulation_of(run), {}).setdefault(run["digest"], run)
    return [
        "DIGEST MISMATCH: "
        + " ".join(f"{key}={value}" for key, value in model)
        + " gave "
        + ", and ".join(
            f"{digest} from mode {run['mode']} on {run['procs']} PEs"
            for digest, run in found.items()
        )
        for model, found in digests.items()
        if len(found) > 1
    ]


def _spread(run: Run, name: str, value: Any) -> None:
    if isinstance(value, (list, dict)):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _spread(run, f"{name}.{key}", item)
    else:
        run[name] = None if isinstance(value, float) and not math.isfinite(value) else value


def _flatten(record: Any) -> Run:
    if record["schema"] > SCHEMA:
        raise InputError("is from a later twstudy; use that one")
    if record["schema"] != SCHEMA:
        raise ValueError("no twstudy wrote this schema")
    migrate(record)
    config, sweep = record["config"], record.get("sweep", {})
    host, build = record.get("host", {}), record.get("build", {})
    run: Run = {key: sweep.get(key) for key in ("study", "title", "point", "repeat")}
    run.update(failed=record.get("failed"), model=str(config["model"]), mode=str(config["mode"]))
    run.update(settings_in(config))
    if config.get("ranks"):
        run["ranks"] = config["ranks"]
    run["model_hash"] = record.get("model_hash")
    _spread(run, "input_hashes", record.get("input_hashes", {}))
    run["machine"] = config.get("machine")
    _spread(run, "params", config["params"])
    if not run["failed"]:
        _add_measurements(run, record)
    run.update(host=host.get("name"), date=record.get("date"), command=sweep.get("command"))
    run.update({key: host.get(key) for key in ("cpu", "cores", "cpus", "kernel", "huge_pages")})
    run.update({key: build.get(key) for key in ("version", "commit", "compiler", "flags")})
    run["series"] = series_name(run["mode"], substitutions_of(run, "event_rate"))
    run["verified"] = record.get("verified")
    run["note"] = None if run["failed"] else note_on(run)
    texts = [str(text) for text in record.get("warnings") or ()]
    run["warnings"] = json.dumps(texts, ensure_ascii=False) if texts else None
    run[RULES] = sys.intern(json.dumps(record["options"]))
    rules_of(run)
    hash(tuple(run.values()))  # raises TypeError for a list or an object where a value belongs
    return run


def _add_measurements(run: Run, record: Any) -> None:
    run.update(record["timing"], digest=record["digest"])
    window = record.get("window", {"committed": record["events"]["committed"]})
    _spread(run, "window", {**window, "flags": _words(window.get("flags"))})
    committed = window["committed"]
    _add_pes(run, record.get("pes", ()))
    run["nanoseconds_per_event"] = _over(1e9 * record["timing"]["seconds"], committed)
    _add_counters(run, record["counters"], committed)
    if record.get("profile"):
        _add_profile(run, record["profile"])
    run.update(record["events"], **record["memory"])
    run["rolled_back_share"] = _over(run.get("rolled_back"), run.get("processed"))
    _spread(run, "results", record["results"])
    run[RESULTS] = sys.intern(json.dumps(record["results"]))
    run.update({key: record["placement"][key] for key in ("threads", "oversubscribed")})


def _add_profile(run: Run, profile: Any) -> None:
    numbers = ("ns", "event_rate", "critical_path", "speedup_bound", "mapping_speedup_bound")
    _add(run, "profile", flags=_words(profile["flags"]), **{key: profile[key] for key in numbers})
    phases = profile["phases"]
    _add(run, "profile.phases", **{f"{name}.ns": phase["ns"] for name, phase in phases.items()})
    for metric in profile["counts"]:
        counts = {name: phase["counts"][metric] for name, phase in phases.items()}
        _add(run, f"{metric}.by_phase", **counts)
    run[PROFILE] = json.dumps(profile)


def _words(names: Optional[Iterable[str]]) -> Optional[str]:
    return " ".join(names or ()) or None


def _older_tlb_level(metric: Any) -> Optional[str]:
    """A record without tlb_level still names its native events, or the model's own."""
    text = f"{metric['event']} {metric.get('meaning')}"
    if re.search("model:|L1_DTLB_MISS", text):
        return "first"
    return "last" if re.search("WALK|L2D_TLB_REFILL|PM_DTLB_MISS", text) else None


def _over(count: Any, whole: Any) -> Optional[float]:
    return count / whole if count is not None and whole else None


def _add_pes(run: Run, pes: Any) -> None:
    committed = [pe["events"]["committed"] for pe in pes]
    waits = [pe["waiting_seconds"] for pe in pes if "waiting_seconds" in pe]
    run["waiting_seconds"] = _over(sum(waits), len(waits))
    run["load_imbalance"] = _over(max(committed, default=0) * len(pes), sum(committed))
    run["pes.committed"] = _words(map(str, committed))
    run["pes.waiting_seconds"] = _words(f"{seconds:.6g}" for seconds in waits)


@functools.lru_cache(maxsize=1024)
def _columns_of(name: str, *parts: str) -> tuple[str, ...]:
    """Every run then shares one copy of each name."""
    return tuple(f"{name}.{part}" for part in parts)


def _add(run: Run, name: str, /, **parts: Value) -> None:
    run.update(zip(_columns_of(name, *parts), parts.values()))


def _add_per_event(run: Run, name: str, counts: Any, committed: int) -> None:
    _add(run, name, **{part: _over(count, committed) for part, count in counts.items()})


def _add_metric(run: Run, name: str, metric: Any, committed: int) -> None:
    run[name] = metric["per_event"]
    if "hidden" in metric:
        _add(run, name, hidden=_over(metric["hidden"], committed))
    flags, counts = _words(metric.get("flags")), _words(metric.get("counts"))
    _add(run, name, event=metric["event"], flags=flags, counts=counts)
    waiting = metric.get("waiting") if committed else None
    working = None if waiting is None else metric["total"] - waiting
    _add(run, name, waiting=_over(waiting, committed), working=_over(working, committed))
    if "prefetch" in metric:
        _add(run, name, prefetch=metric["prefetch"])
    if name == "dtlb_misses":
        older = "tlb_level" not in metric
        run["dtlb_misses.tlb_level"] = _older_tlb_level(metric) if older else metric["tlb_level"]


def _add_modelled_time(run: Run, modelled: Any, committed: int) -> None:
    """A record that names no version of the time model has the first."""
    parts, errors = modelled.get("time", {}), modelled.get("known_error", {})
    run["modelled_event_rate"] = modelled.get("event_rate")
    run["modelled_time"] = _over(sum(parts.values()), committed) if parts else None
    _add_per_event(run, "modelled_time.by_part", parts, committed)
    run["modelled_time.version"] = modelled.get("time_model", 1) if modelled else None
    run["modelled_time.flags"] = _words(modelled.get("flags"))
    run["modelled_time.median_error"] = errors.get("median")
    run["modelled_time.largest_error"] = errors.get("largest")
    run["modelled_time.speedup_error"] = errors.get("speedup")


def _add_counters(run: Run, counters: Any, committed: int) -> None:
    machine = counters.get("machine", {})
    described = sys.intern(json.dumps(machine, sort_keys=True)) if machine else None
    run["counter_source"] = counters["source"]
    run["modelled_machine"] = machine.get("name")
    run["modelled_machine.hash"] = described and hashlib.sha256(described.encode()).hexdigest()[:8]
    run["modelled_machine.json"] = described
    for name, metric in counters["metrics"].items():
        _add_metric(run, name, metric, committed)
    for name, splits in counters.get("breakdown", {}).items():
        for split, parts in splits.items():
            _add_per_event(run, f"{name}.{split}", parts, committed)
    modelled = counters.get("modelled_pass", {})
    events = modelled.get("events", {})
    run["modelled_page_bytes"] = modelled.get("page_bytes")
    run["events_per_modelled_cycle"] = _over(committed, modelled.get("cycles"))
    run["modelled_rolled_back_share"] = _over(events.get("rolled_back"), events.get("processed"))
    _add(run, "modelled_pass", **events)
    _add_modelled_time(run, modelled, committed)
