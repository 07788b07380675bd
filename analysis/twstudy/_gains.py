"""Finds in a profile the changes to a model that would gain most."""

import json
from typing import Any, Iterator, Optional, cast

from ._columns import factor_text, number_text
from ._settings import PROFILE, Run

_LEAST_SHARE = 0.05  # of the time
_REMOVABLE = 0.5  # of the model's own work, where all of an overhead could go

_Gain = tuple[float, str]


def gains_of(run: Run, has_reverse: bool) -> list[str]:
    """The two changes that bear on most of the time of a profiled run."""
    profile = json.loads(str(run[PROFILE]))
    if not profile["ns"]:
        return []
    share = {name: phase["ns"] / profile["ns"] for name, phase in profile["phases"].items()}
    found = [*_of_events(profile, share), _of_saving(profile, share, has_reverse)]
    found += [_of_pes(run, profile, share)] * (run["procs"] != 1)
    ranked = sorted(filter(None, found), reverse=True)
    return [text for stake, text in ranked[:2] if stake >= _LEAST_SHARE]


def _of_events(profile: Any, share: dict[str, float]) -> Iterator[_Gain]:
    kinds = [kind for kind in profile["kinds"] if kind["events"]]
    if not kinds:
        return
    costly = max(kinds, key=lambda kind: float(kind["phases"]["handler"]["ns"]))
    stake = costly["phases"]["handler"]["ns"] / profile["ns"]
    what = f"the handler of {costly['name']}" if len(kinds) > 1 else "the handler"
    yield _REMOVABLE * stake, f"Make {what} cheaper: it takes {stake:.0%} of the time."

    filing = share["pending"] + share["fossils"]
    common = max(kinds, key=lambda kind: int(kind["events"]))
    part = common["events"] / sum(kind["events"] for kind in kinds)
    which = f", and {part:.0%} of them are {common['name']}" * (len(kinds) > 1)
    yield _REMOVABLE * filing, (
        f"Send fewer events, by doing the work of two in one: filing them takes {filing:.0%} of "
        f"the time{which}."
    )


def _of_saving(profile: Any, share: dict[str, float], has_reverse: bool) -> Optional[_Gain]:
    cost = f"saving takes {share['saving']:.0%} of the time"
    members = [use for use in profile["members"] if not use["name"].startswith("(")]
    for use in members[:1]:
        if use["saved_bytes"] > 4 * use["changed_bytes"] + 64:
            return share["saving"], (
                f"Make State's member {use['name']} smaller, or share it out among more LPs: "
                f"{number_text(use['saved_bytes'])} B of it are saved for an event, but "
                f"{number_text(use['changed_bytes'])} B change, and {cost}."
            )
    return None if has_reverse else (share["saving"], f"Write a reverse handler: {cost}.")


def _of_pes(run: Run, profile: Any, share: dict[str, float]) -> _Gain:
    """One change, for the likeliest cause of what running on several PEs costs."""
    idle, undone = share["waiting"] + share["gvt"], share["undoing"] + share["wasted"]
    costs = {"waiting": idle, "undone work": undone, "mail": share["mail"]}
    cost = " and ".join(
        f"{name} takes {part:.0%}"
        for name, part in sorted(costs.items(), key=lambda item: -item[1])[:2]
        if part >= 0.02
    )
    imbalance, bound = cast(float, run["load_imbalance"]), profile["speedup_bound"]
    if bound < 2 * cast(int, run["procs"]):
        busiest = max(profile["lps"], key=lambda lp: int(lp["events"]))
        part = busiest["events"] / cast(int, run["window.committed"])
        change = (
            f"Split LP {busiest['lp']}, which has {part:.0%} of the events"
            if part * bound > 0.5
            else "Add LPs, or events that do not depend on each other"
        ) + f": the critical path allows a speed-up of only {factor_text(bound)}"
    elif imbalance > 1.15 and idle > undone:
        change = f"Even out the PEs, with pe_of: the busiest has {imbalance:.2f} times the mean"
    elif share["mail"] > idle + undone:
        remote = cast(int, run["remote"]) / cast(int, run["processed"])
        change = f"Put LPs that talk on one PE, with pe_of: {remote:.0%} of events go to another"
    else:
        change = "Lengthen the shortest delays between LPs, or merge the LPs that have them"
    return sum(costs.values()), f"{change}; {cost} of the time."
