"""From records to runs: flat dictionaries whose keys are the columns of the CSV."""

import hashlib
import json
import math
import os
import re
import warnings
from typing import Any, Dict, Iterable, Optional, Union

from ._errors import InputError
from ._files import PathLike, open_text

Value = Union[str, int, float, bool, None]
Run = Dict[str, Value]

SCHEMA = 1
LONGEST_LINE = 64 << 20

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


def load(*paths: PathLike) -> list[Run]:
    """The runs in results files, or in files from `twstudy run --out`.

    Warns of a last line that was cut short, and of digests that disagree. Raises InputError for
    anything else that is not a record.
    """
    runs = []
    for path in {os.path.realpath(path): path for path in paths}.values():
        runs += _read(path)
    succeeded = {(run["point"], run["repeat"]) for run in runs if not run["failed"]}
    runs = [
        run for run in runs if not run["failed"] or (run["point"], run["repeat"]) not in succeeded
    ]
    for mismatch in mismatches(runs):
        warnings.warn(mismatch, stacklevel=2)
    return runs


def settings_of(run: Run) -> Run:
    return {
        key: value for key, value in run.items() if key in SETTINGS or key.startswith("params.")
    }


def mismatches(runs: Iterable[Run]) -> list[str]:
    """A message for each model configuration that has more than one digest."""
    digests: dict[tuple[tuple[str, Value], ...], dict[Value, Run]] = {}
    for run in runs:
        if not run["failed"]:
            model = tuple(
                sorted(
                    item
                    for item in run.items()
                    if item[0].startswith("params.")
                    or item[0] in ("model", "end", "seed")
                    or (item[0] == "model_hash" and item[1])
                )
            )
            digests.setdefault(model, {}).setdefault(run["digest"], run)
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


def _read(path: PathLike) -> list[Run]:
    runs: list[Run] = []
    with open_text(path) as file:
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
            text = line.lstrip("\ufeff").strip()
            if not text:
                continue
            if text == "{" and not runs:  # one record, laid out for reading
                text += file.read(LONGEST_LINE)
            try:
                runs.append(_flatten(json.loads(text)))
            except InputError as error:
                raise InputError(f"line {number} of '{path}' {error}") from None
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
                torn = (
                    isinstance(error, json.JSONDecodeError)
                    and text[0] in "{\0"
                    and not line.endswith("\n")
                    and len(line) < LONGEST_LINE
                )
                if not torn:
                    raise InputError(
                        f"line {number} of '{path}' is not a record; name a file from "
                        "twstudy sweep or run, or remove that line"
                    ) from None
                warnings.warn(f"the last line of '{path}' was cut short, and is left out")
    return runs


def _spread(run: Run, name: str, value: Any) -> None:
    if isinstance(value, (list, dict)):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _spread(run, f"{name}.{key}", item)
    else:
        run[name] = None if isinstance(value, float) and not math.isfinite(value) else value


def _flatten(record: Any) -> Run:
    if record["schema"] != SCHEMA:
        raise InputError("is from a later twstudy; use that one")
    config, sweep = record["config"], record.get("sweep", {})
    host, build = record.get("host", {}), record.get("build", {})
    run: Run = {key: sweep.get(key) for key in ("study", "title", "point", "repeat")}
    run.update(failed=record.get("failed"), model=str(config["model"]), mode=str(config["mode"]))
    run.update({key: config.get(key) for key in SETTINGS[1:]})
    run[HUGE_PAGES] = config.get("huge_pages", "auto")
    run.update(warmup=config.get("warmup", 0.0), prefetch=config.get("prefetch", "on"))
    run["model_hash"] = record.get("model_hash")
    run["machine"] = config.get("machine")
    _spread(run, "params", config["params"])
    if not run["failed"]:
        _add_measurements(run, record)
    run.update(host=host.get("name"), date=record.get("date"), command=sweep.get("command"))
    run.update({key: host.get(key) for key in ("cpu", "cores", "cpus", "kernel", "huge_pages")})
    run.update({key: build.get(key) for key in ("version", "commit", "compiler", "flags")})
    hash(tuple(run.values()))  # raises TypeError for a list or an object where a value belongs
    return run


def _add_measurements(run: Run, record: Any) -> None:
    run.update(record["timing"], digest=record["digest"])
    window = record.get("window", {"committed": record["events"]["committed"]})
    _spread(run, "window", {**window, "flags": _words(window.get("flags"))})
    committed = window["committed"]
    waits = [pe["waiting_seconds"] for pe in record.get("pes", ()) if "waiting_seconds" in pe]
    run["waiting_seconds"] = sum(waits) / len(waits) if waits else None
    run["nanoseconds_per_event"] = (
        1e9 * record["timing"]["seconds"] / committed if committed else None
    )
    _add_counters(run, record["counters"], committed)
    run.update(record["events"], **record["memory"])
    _spread(run, "results", record["results"])
    run.update({key: record["placement"][key] for key in ("threads", "oversubscribed")})


def _words(names: Optional[Iterable[str]]) -> Optional[str]:
    return " ".join(names or ()) or None


def _older_tlb_level(metric: Any) -> Optional[str]:
    """A record without tlb_level still names its native events, or the model's own."""
    text = f"{metric['event']} {metric.get('meaning')}"
    if re.search("model:|L1_DTLB_MISS", text):
        return "first"
    return "last" if re.search("WALK|L2D_TLB_REFILL|PM_DTLB_MISS", text) else None


def _add_counters(run: Run, counters: Any, committed: int) -> None:
    machine = counters.get("machine", {})
    described = json.dumps(machine, sort_keys=True).encode()
    run["counter_source"] = counters["source"]
    run["modelled_machine"] = machine.get("name")
    run["modelled_machine.hash"] = hashlib.sha256(described).hexdigest()[:8] if machine else None
    for name, metric in counters["metrics"].items():
        run[name] = metric["per_event"]
        run[f"{name}.event"] = metric["event"]
        run[f"{name}.flags"] = _words(metric.get("flags"))
        run[f"{name}.counts"] = _words(metric.get("counts"))
        waiting = metric.get("waiting") if committed else None
        run[f"{name}.waiting"] = None if waiting is None else waiting / committed
        run[f"{name}.working"] = (
            None if waiting is None else (metric["total"] - waiting) / committed
        )
        if name == "dtlb_misses":
            run[f"{name}.tlb_level"] = metric.get("tlb_level", _older_tlb_level(metric))
    for name, splits in counters.get("breakdown", {}).items():
        for split, parts in splits.items():
            for part, count in parts.items():
                run[f"{name}.{split}.{part}"] = count / committed if committed else None
    run["modelled_page_bytes"] = counters.get("modelled_pass", {}).get("page_bytes")
    cycles = counters.get("modelled_pass", {}).get("cycles")
    run["events_per_modelled_cycle"] = committed / cycles if cycles else None
