"""What a report shows of single profiled runs: their timelines and their tables."""

import json
from typing import Any, Callable, Optional, Sequence

from ._columns import PROFILED_TIME, number_text, order, settings_text
from ._markup import Table, as_html, escaped
from ._panels import telling_keys
from ._settings import PROFILE
from ._summary import Point, runs_of

MOST_ROWS = 12


def last_profiles(points: Sequence[Point], x: str) -> dict[str, Any]:
    """By their titles: that of each mode's median run, at the mode's last setting."""
    keys = telling_keys(points)
    last = {
        point.mode: point
        for point in sorted(
            points, key=lambda each: [order(each.settings.get(key)) for key in (x, *keys)]
        )
    }
    profiles = {}
    for mode in sorted(last, key=order):
        runs = sorted(runs_of(last[mode]), key=lambda run: order(run[PROFILED_TIME]))
        settings = last[mode].settings
        named = [(key, settings[key]) for key in keys if settings.get(key) is not None]
        title = ", ".join(filter(None, [mode, settings_text(named)]))
        profiles[title] = json.loads(str(runs[len(runs) // 2][PROFILE]))
    return profiles


def tables_of(title: str, profile: Any) -> str:
    def share(part: Optional[float]) -> str:
        return f"{part / profile['ns']:.1%}" if part is not None and profile["ns"] else ""

    def number(value: Optional[float]) -> str:
        return "" if value is None else number_text(value)

    phases = ("handler", "saving", "undoing", "wasted")
    tables: dict[str, tuple[list[str], Callable[[Any], list[object]]]] = {
        "kinds": (
            ["kind of event", "events", "ns each", *phases],
            lambda kind: [kind["name"], f"{kind['events']:,}", number(kind["ns_each"])]
            + [share(kind["phases"][phase]["ns"]) for phase in phases],
        ),
        "members": (
            ["member of State", "bytes saved for an event", "bytes changed", "size"],
            lambda use: [use["name"]]
            + [number(use[key]) for key in ("saved_bytes", "changed_bytes", "bytes")],
        ),
        "lps": (
            ["LP", "events", "share of the time", "events rolled back"],
            lambda lp: [lp["lp"], f"{lp['events']:,}", share(lp["ns"]), number(lp["rolled_back"])],
        ),
        "rollbacks": (
            ["sender", "rolled back LP", "rollbacks", "events"],
            lambda pair: [pair["sender"], pair["lp"]]
            + [number(pair[key]) for key in ("rollbacks", "events")],
        ),
    }
    body = "".join(
        as_html(Table(heads, [row(each) for each in profile[key][:MOST_ROWS]]))
        for key, (heads, row) in tables.items()
        if profile[key]
    )
    bounds = (
        f"The critical path has {profile['critical_path']:,} events. If all events cost the same, "
        f"the model allows a speed-up of {number(profile['speedup_bound'])}, and its mapping "
        f"{number(profile['mapping_speedup_bound'])}."
    )
    inferred = " Saving is what the handler takes more than in mode seq."
    text = escaped(bounds + inferred * profile["saving_is_inferred"])
    summary = f"<summary>Profile: {escaped(title)}</summary>"
    return f"<details>{summary}\n<p>{text}</p>\n{body}</details>\n"
