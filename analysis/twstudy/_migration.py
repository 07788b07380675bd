"""A record without the key `verified` tells of substitutions only in the words of its warnings."""

import re
from typing import Any

# The words, their flag, and the passes that it is on. Once a run was guarded, its later passes were
# too. Linux refuses a placement to every real pass alike.
_TOLD = (
    ("a handler's exception was rolled back", "guarded", ("timed", "counted", "modelled")),
    ("in the timed pass.* --optimism became adaptive", "optimism_changed", ("timed",)),
    ("in the modelled pass.* --optimism became adaptive", "optimism_changed", ("modelled",)),
    ("Linux refused --page-placement", "placement_refused", ("timed", "counted")),
)


def turn_warnings_into_flags(record: Any) -> None:
    if "verified" in record or not record.get("warnings"):
        return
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
