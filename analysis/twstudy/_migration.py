"""Gives a record of format 1 the keys that were added to that format after it was made."""

import re
from typing import Any

# How a record was made that lacks the key.
_SWITCHES = dict(
    pool="fifo",
    state_in="event",
    mail="sender",
    fossils="on-the-fly",
    optimism="memory",
    pending="linked",
    buffers=None,
)
_CONFIG: dict[str, Any] = {
    **dict(lookback=None, huge_pages="auto", warmup=0.0, prefetch="on"),
    **dict(page_placement="first-touch", mapping="model", kernel="tuned"),
    **dict.fromkeys(_SWITCHES),
    **dict(cooldown=0.0, verify="off", min_time=0.0),
}
_PARAMETERS = {"atm": {"idle-slots": True}}
_NOT_OF_SEQ = "procs gvt_interval history_limit memory_limit zero_delay_limit mapping kernel pin"
_OPTIONS: dict[str, dict[str, Any]] = {
    "period": {"mode": "pss"},
    "lookback": {"mode": "lookback"},
    **{key: {"default": value, "kernel": "classic"} for key, value in _SWITCHES.items()},
    **{key: {"bears_on_seq": False} for key in [*_NOT_OF_SEQ.split(), "schedule", "schedule_seed"]},
}

# A record without `verified` tells of substitutions only in the words of its warnings.
# The words, their flag, and the passes that it is on. Once a run was guarded, its later passes were
# too. Linux refuses a placement to every real pass alike.
_TOLD = (
    ("a handler's exception was rolled back", "guarded", ("timed", "counted", "modelled")),
    ("in the timed pass.* --optimism became adaptive", "optimism_changed", ("timed",)),
    ("in the modelled pass.* --optimism became adaptive", "optimism_changed", ("modelled",)),
    ("Linux refused --page-placement", "placement_refused", ("timed", "counted")),
)


def migrate(record: Any) -> None:
    config = record["config"] = {**_CONFIG, **record["config"]}
    for name, value in _PARAMETERS.get(str(config["model"]), {}).items():
        config["params"].setdefault(name, value)
    record.setdefault("options", _OPTIONS)
    if "verified" not in record and record.get("warnings") and not record.get("failed"):
        _turn_warnings_into_flags(record)


def _turn_warnings_into_flags(record: Any) -> None:
    for words, flag, passes in _TOLD:
        others = [text for text in record["warnings"] if not re.match(words, text)]
        if others != record["warnings"]:
            record["warnings"] = others
            for name, part in _flagged_parts(record):
                if name in passes:
                    part["flags"] = [*(part.get("flags") or ()), flag]


def _flagged_parts(record: Any) -> list[tuple[str, Any]]:
    """Each with the pass that it comes from. The first counting pass was the timed one."""
    counters = record["counters"]
    window = record.setdefault("window", {"committed": record["events"]["committed"]})
    metrics = [each for each in counters["metrics"].values() if each["per_event"] is not None]
    if counters["source"] == "model":
        parts = [("modelled", part) for part in (counters.get("modelled_pass", {}), *metrics)]
    else:
        parts = [("timed" if each.get("pass", 1) == 1 else "counted", each) for each in metrics]
    return [("timed", window), *parts]
