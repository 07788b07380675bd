"""Turns a figure into the content of a file."""

import io
import re
import warnings
from pathlib import Path
from typing import Any, Optional

from ._errors import InputError
from ._marks import METADATA_KEY, as_comment
from ._reader import STANDARD, PathLike

FORMATS = ("png", "svg", "pdf")


def format_of(path: PathLike) -> str:
    kind = "svg" if path == STANDARD else Path(path).suffix[1:].lower()
    if kind not in FORMATS:
        raise InputError(f"cannot tell the format of '{path}'; end it in .png, .svg or .pdf")
    return kind


def rendered(figure: Any, kind: str, mark: Optional[str] = None) -> bytes:
    import matplotlib

    # Text stays text, and PDF gets the TrueType fonts that publishers ask for.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "twstudy", "pdf.fonttype": 42}
    metadata = {
        "png": {METADATA_KEY: mark},
        "pdf": {METADATA_KEY: mark, "CreationDate": None},
        "svg": {"Date": None},
    }
    file = io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(file, format=kind, dpi=150, metadata=metadata[kind])
    messages = " ".join(str(each.message) for each in caught)
    missing = {chr(int(code)) for code in re.findall(r"Glyph (\d+)", messages)}
    if missing and kind != "svg":  # whatever shows an SVG uses its own fonts
        warnings.warn(
            f"the font has no {', '.join(sorted(missing)[:10])}, so the figure has boxes there; "
            "write an .svg, or set font.family in matplotlibrc"
        )
    for each in caught:
        if "findfont" in str(each.message):
            warnings.warn(each.message)
    if "collapsed to zero" in messages:
        warnings.warn("the labels do not fit the figure; raise --size")
    return file.getvalue() + (as_comment(mark).encode() if mark and kind == "svg" else b"")
