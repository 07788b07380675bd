"""The axis `switches`, which leads from the classic kernel to the tuned one."""

from typing import Sequence

from ._settings import KERNEL, Run, Value, rules_of

SWITCHES = "switches"
_TUNED = "tuned"


def step_of(run: Run) -> str:
    """The switches that differ from GTW's, and after a ; the others. Their number comes first, so
    that steps sort by it."""
    if run[KERNEL] != "classic":
        return _TUNED
    rules, changed, kept = rules_of(run), [], []
    for key in rules.switches:
        name = key.removeprefix("config.").replace("_", "-")
        if run[key] in (None, rules.defaults[key]):
            kept.append(name)
        else:
            changed.append(f"{name} {run[key]}")
    return ",".join([str(len(changed)), *changed]) + ";" + " ".join(kept)


def _changes(step: Value) -> list[str]:
    return str(step).partition(";")[0].split(",")[1:]


def add_up(steps: Sequence[Value]) -> bool:
    """Whether each of the sorted steps is the one before it, with more switches changed."""
    changes = [set(_changes(step)) for step in steps if step != _TUNED]
    return len(changes) > 2 and all(old < new for old, new in zip(changes, changes[1:]))


def names_of(steps: Sequence[Value]) -> list[str]:
    """Steps that add up are named by what each adds."""
    names = []
    for step, before in zip(steps, [None, *steps]):
        changes = _changes(step)
        kept = str(step).partition(";")[2].split()
        if not changes:
            names.append(_TUNED if step == _TUNED else "classic")
        elif add_up(steps):
            names.append(", ".join(each for each in changes if each not in _changes(before)))
        elif len(kept) <= 1 and "mail receiver" not in changes:
            names.append(f"all but {kept.pop()}" if kept else "all six")
        else:
            names.append(", ".join(changes))
    return names
