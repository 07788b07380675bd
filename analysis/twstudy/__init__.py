"""Reads twstudy's results, and makes tables, figures and reports of them.

    runs = twstudy.load("results.jsonl")
    for point in twstudy.summarise(runs, "event_rate"):
        print(point.settings["procs"], point.mode, point.median, point.ratio)
    twstudy.plot(runs, x="procs", y="l1d_misses").savefig("misses.pdf")

Intervals need SciPy. Only plot and report need matplotlib.
"""

from ._errors import InputError
from ._export import export
from ._plot import plot
from ._records import load
from ._report import report
from ._settings import Run
from ._summary import Point, summarise

__all__ = ["InputError", "Point", "Run", "export", "load", "plot", "report", "summarise"]
