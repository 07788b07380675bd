"""The axis `switches`, which leads from the classic kernel to the tuned one."""

from typing import Sequence

from ._settings import Run, Value

SWITCHES = "switches"

_CLASSIC = {
    "config.pool": "fifo",
    "config.state_in": "event",
    "config.mail": "sender",
    "config.fossils": "on-the-fly",
    "config.optimism": "memory",
    "config.pending": "linked",
}
KERNEL_SETTINGS = ("config.kernel", *_CLASSIC)
BUFFERS = "config.buffers"
_TUNED = "tuned"


def _name(setting: str) -> str:
    return setting.removeprefix("config.").replace("_", "-")


def step_of(settings: Run) -> str:
    """The switches that differ from GTW's. Their number comes first, so that steps sort by it."""
    if settings.get("config.kernel") != "classic":
        return _TUNED
    changed = [key for key, usual in _CLASSIC.items() if settings.get(key, usual) != usual]
    return ",".join([str(len(changed)), *(f"{_name(key)} {settings[key]}" for key in changed)])


def _changes(step: Value) -> list[str]:
    return str(step).split(",")[1:]


def add_up(steps: Sequence[Value]) -> bool:
    """Whether each of the sorted steps is the one before it, with more switches changed."""
    changes = [set(_changes(step)) for step in steps if step != _TUNED]
    return len(changes) > 2 and all(old < new for old, new in zip(changes, changes[1:]))


def names_of(steps: Sequence[Value]) -> list[str]:
    """Steps that add up are named by what each adds."""
    names = []
    for step, before in zip(steps, [None, *steps]):
        changes = _changes(step)
        kept = set(map(_name, _CLASSIC)) - {change.split()[0] for change in changes}
        if not changes:
            names.append(_TUNED if step == _TUNED else "classic")
        elif add_up(steps):
            names.append(", ".join(each for each in changes if each not in _changes(before)))
        elif len(kept) <= 1 and "mail receiver" not in changes:
            names.append(f"all but {kept.pop()}" if kept else "all six")
        else:
            names.append(", ".join(changes))
    return names
