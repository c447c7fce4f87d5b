"""Figures, legends and files. Matplotlib is imported only when something is drawn."""

from __future__ import annotations

import io
import sys
import weakref
from typing import TYPE_CHECKING, Any

from .. import checks
from ..files.atomic import atomic_write
from ..files.paths import PathLike, as_path

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIGURE: dict[str, Any] = {"figsize": (6.4, 4.0), "layout": "constrained"}
_DOTS_PER_INCH = 200
# Without a date in it, the same picture is the same bytes.
_METADATA: dict[str, dict[str, None]] = {".png": {}, ".pdf": {"CreationDate": None}}
_LONGEST_LABEL = 60
_MOST_ENTRIES_INSIDE = 12

_lent_to_pyplot: weakref.WeakSet[Figure] = weakref.WeakSet()


def offscreen_axes() -> Axes:
    """Axes on a figure of which pyplot knows nothing."""
    from matplotlib.figure import Figure

    return Figure(**_FIGURE).add_subplot()


def prepared_axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """The `ax` argument, or new axes, labelled and ruled."""
    from matplotlib.axes import Axes

    if ax is not None:
        ax = checks.instance("ax", ax, Axes, "one from plt.subplots(), or leave it out")
    elif "matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules:
        from matplotlib import pyplot

        figure, ax = pyplot.subplots(**_FIGURE)
        _lent_to_pyplot.add(figure)
    else:
        ax = offscreen_axes()
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel)
    ax.grid(True, color="0.88", linewidth=0.5)
    ax.set_axisbelow(True)
    return ax


def extend_legend(ax: Axes, entries: list[tuple[Artist, str]], **placement: Any) -> None:
    """Add entries to the axes' legend, as plain text. One that is there already is left out."""
    shown: dict[str, Any] = {}
    if (old := ax.get_legend()) is not None:
        shown = {t.get_text(): h for t, h in zip(old.texts, old.legend_handles, strict=True)}
    for artist, label in entries:
        artist.set_label(label.replace("$", r"\$"))
        shown.setdefault(label, artist)
    placement["fontsize"] = "small"
    if len(shown) > _MOST_ENTRIES_INSIDE:
        placement = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "xx-small"}
    # The texts are set afterwards: Matplotlib drops a label that starts with an underscore.
    legend = ax.legend(
        list(shown.values()),
        ["-"] * len(shown),
        handlelength=3.2,
        columnspacing=1.2,
        framealpha=0.9,
        **placement,
    )
    for text, label in zip(legend.texts, shown, strict=True):
        text.set(text=shortened(label), parse_math=False, usetex=False)


def shortened(label: str) -> str:
    """A label that leaves room for the picture: a long one loses its middle."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def save(picture: Axes | Figure, path: str | PathLike) -> None:
    """Write a figure, or that of some axes, as .png or .pdf, whole or not at all.

    The same picture gives the same bytes. A figure that `fastbeam.plots` opened in pyplot is
    closed there, so that a loop piles up none; it can still be saved again.
    """
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    figure = picture.figure.figure if isinstance(picture, Axes) else picture
    figure = checks.instance("picture", figure, Figure, "a figure, or the Axes that a plot returns")
    ending = as_path(path).suffix.lower()
    if ending not in _METADATA:
        raise ValueError(f"path {str(path)!r} names no picture format; end it in .png or .pdf")
    content = io.BytesIO()
    figure.savefig(content, format=ending[1:], dpi=_DOTS_PER_INCH, metadata=_METADATA[ending])
    with atomic_write(path) as file:
        file.write(content.getvalue())
    if figure in _lent_to_pyplot:
        sys.modules["matplotlib.pyplot"].close(figure)
