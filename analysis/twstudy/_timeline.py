"""Draws a run over time, from the timeline of its profile."""

from typing import Any

from ._breakdown import COLOURS, legend_of_parts
from ._columns import label, number_text
from ._styles import PANEL_INCHES, Legend, Style, fitted

MOST_LINES = 4  # more PEs are drawn as rows of a picture
_ROWS = 256  # of the picture of the phases


def legend_of_timeline(timeline: Any, most_pes: int) -> Legend:
    names = (name if name == "waiting" else label(name) for name in timeline["pes"][0]["percent"])
    pes = range(most_pes if 1 < most_pes <= MOST_LINES else 0)
    lines = ((f"PE {pe}", Style(f"C{pe}", "", "-")) for pe in pes)
    return (*legend_of_parts("by_phase", names), *lines)


def draw_timeline(timeline: Any, title: str) -> Any:
    """It has no legend."""
    from matplotlib.figure import Figure

    pes, seconds = timeline["pes"], timeline["slice_seconds"]
    slices = len(pes[0]["ahead"])
    gauges = {
        "simulated time\nahead of GVT": [pe["ahead"] for pe in pes],
        "events rolled\nback a second": [[n / seconds for n in pe["rolled_back"]] for pe in pes],
        "bytes of events\nand history": [pe["bytes"] for pe in pes],
    }
    figure = Figure(figsize=(PANEL_INCHES[0] - 1, 5.6))
    top, *below = figure.subplots(4, sharex=True, gridspec_kw={"height_ratios": (2.2, 1, 1, 1)})
    figure.subplots_adjust(0.2, 0.1, 0.98 if len(pes) <= MOST_LINES else 0.84, 0.92, hspace=0.14)
    extent = (0, 1000 * seconds * slices, len(pes) - 0.5, -0.5)
    _draw_phases(top, pes, extent)
    top.set_title(fitted(title, 50), fontsize=9)
    for axes, (name, rows) in zip(below, gauges.items()):
        _draw_gauge(axes, name, rows, extent)
    for axes in figure.axes[:4]:
        axes.tick_params(labelsize=8)
        for edge in timeline["window"]:
            axes.axvline(1000 * edge, color="black", linewidth=0.8, linestyle="--")
    below[-1].set_xlabel("milliseconds; the measured window is between the dashes", fontsize=9)
    return figure


def _show_rows(axes: Any, picture: Any, extent: tuple[float, ...], **looks: Any) -> Any:
    """With a band for each PE."""
    from matplotlib.ticker import MaxNLocator

    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    return axes.imshow(picture, extent=extent, aspect="auto", interpolation="none", **looks)


def _draw_phases(axes: Any, pes: Any, extent: tuple[float, ...]) -> None:
    """A PE's band has its phases stacked, or mixed if the band is thin."""
    import numpy
    from matplotlib.colors import to_rgb

    colours = numpy.array([*map(to_rgb, COLOURS["by_phase"]), (1, 1, 1)])
    rows, mixed = (_ROWS // len(pes), 1) if len(pes) <= 16 else (1, 20)
    heights = (numpy.arange(rows * mixed)[::-1] + 0.5) * 100 / (rows * mixed)
    bands = []
    for pe in pes:
        tops = numpy.cumsum(list(pe["percent"].values()), axis=0)
        tops = tops * 100 / numpy.where(tops[-1] > 90, tops[-1], 100)  # they were rounded
        phases = (heights[:, None, None] > tops).sum(axis=1)
        bands.append(colours[phases].reshape(rows, mixed, -1, 3).mean(axis=1))
    _show_rows(axes, numpy.concatenate(bands), extent)
    if rows > 1:
        axes.hlines(numpy.arange(len(pes) - 1) + 0.5, *extent[:2], color="white", linewidth=1.5)
    axes.set_ylabel("phases of PE", fontsize=8)


def _draw_gauge(axes: Any, name: str, rows: list[list[float]], extent: tuple[float, ...]) -> None:
    from matplotlib.ticker import FuncFormatter

    numbers = FuncFormatter(lambda value, _: number_text(value))
    most = max(max(row) for row in rows) or 1
    if len(rows) > MOST_LINES:
        picture = _show_rows(axes, rows, extent, cmap="Oranges", vmin=0, vmax=most)
        scale = axes.inset_axes((1.02, 0, 0.03, 1))
        axes.figure.colorbar(picture, cax=scale, format=numbers).ax.tick_params(labelsize=7)
        axes.set_ylabel(f"{name},\nby PE", fontsize=8)
        return
    edges = [extent[1] * i / len(rows[0]) for i in range(len(rows[0]) + 1)]
    for row in rows:
        axes.step(edges, [*row, row[-1]], where="post", linewidth=1)
    axes.set_ylim(0, 1.05 * most)
    axes.yaxis.set_major_formatter(numbers)
    axes.set_ylabel(name, fontsize=8)
