"""Figures, legends and files. Matplotlib is imported only when something is drawn."""

from __future__ import annotations

import io
import math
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
    from matplotlib.legend import Legend

Entries = list[tuple["Artist", str]]

_FIGURE: dict[str, Any] = {"figsize": (6.4, 4.0), "layout": "constrained"}
_DOTS_PER_INCH = 200
# Without a date in it, the same picture is the same bytes.
_METADATA: dict[str, dict[str, None]] = {".png": {}, ".pdf": {"CreationDate": None}}
_LONGEST_LABEL = 60
_MOST_ENTRIES_INSIDE = 12
_STRIP_COLUMNS = 3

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


def extend_legend(ax: Axes, entries: Entries) -> None:
    """Add entries to the legend: where it covers no curve, or else beside the axes."""
    shown = _joined(ax, entries)
    if len(shown) <= _MOST_ENTRIES_INSIDE:
        legend = _legend(ax, shown, loc="best", fontsize="small")
        figure = ax.figure.figure
        engine = figure.get_layout_engine()
        # Only a layout engine would make room beside the axes.
        if engine is None or not _covers_a_curve(ax, legend):
            return
        # The axes grow when they are laid out, which may be enough.
        engine.execute(figure)
        if not _covers_a_curve(ax, legend):
            return
    _legend_beside(ax, shown)


def extend_legend_above(ax: Axes, entries: Entries, bottom: float, top: float) -> None:
    """Add entries to a legend in a strip of its own, over curves that span `bottom` to `top`."""
    earlier_top = ax.get_ylim()[1] if ax.get_legend() is not None else top
    shown, rows = _joined(ax, entries), 0
    if len(shown) <= _MOST_ENTRIES_INSIDE:
        rows = math.ceil(len(shown) / _STRIP_COLUMNS)
        _legend(ax, shown, loc="upper center", ncols=math.ceil(len(shown) / rows), fontsize="small")
    else:
        _legend_beside(ax, shown)
    ax.set_ylim(bottom, max(top + (top - bottom) * (0.08 + 0.09 * rows), earlier_top))


def _joined(ax: Axes, entries: Entries) -> dict[str, Any]:
    """The legend's present entries, and those of the new ones that it lacks."""
    shown: dict[str, Any] = {}
    if (old := ax.get_legend()) is not None:
        shown = {t.get_text(): h for t, h in zip(old.texts, old.legend_handles, strict=True)}
    for artist, label in entries:
        artist.set_label(label.replace("$", r"\$"))
        shown.setdefault(label, artist)
    return shown


def _legend(ax: Axes, shown: dict[str, Any], **placement: Any) -> Legend:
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
    return legend


def _legend_beside(ax: Axes, shown: dict[str, Any]) -> None:
    size = "x-small" if len(shown) <= _MOST_ENTRIES_INSIDE else "xx-small"
    _legend(ax, shown, loc="upper left", bbox_to_anchor=(1, 1), fontsize=size)


def _covers_a_curve(ax: Axes, legend: Legend) -> bool:
    ax.autoscale_view()
    box = legend.get_window_extent()
    paths = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
    return any(path.intersects_bbox(box, filled=False) for path in paths)


def shortened(label: str) -> str:
    """A label that leaves room for the picture: a long one loses its middle."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def can_draw(text: str) -> bool:
    """Whether the fonts in use have all of these characters."""
    from matplotlib.font_manager import FontProperties, findfont, get_font

    families = FontProperties().get_family()
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    return all(any(font.get_char_index(ord(each)) for font in fonts) for each in text)


def save(picture: Axes | Figure, path: str | PathLike) -> None:
    """Write a figure, or that of some axes, as .png or .pdf, whole or not at all.

    The same picture gives the same bytes. A figure that `fastbeam.plots` opened in pyplot is
    closed there, so that a loop piles up none; it can still be saved again.
    """
    from matplotlib import rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    figure = picture.figure.figure if isinstance(picture, Axes) else picture
    figure = checks.instance("picture", figure, Figure, "a figure, or the Axes that a plot returns")
    ending = as_path(path).suffix.lower()
    if ending not in _METADATA:
        raise ValueError(f"path {str(path)!r} names no picture format; end it in .png or .pdf")
    content = io.BytesIO()
    # TrueType, since publishers refuse Matplotlib's usual Type 3 fonts.
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(content, format=ending[1:], dpi=_DOTS_PER_INCH, metadata=_METADATA[ending])
    with atomic_write(path) as file:
        file.write(content.getvalue())
    if figure in _lent_to_pyplot:
        sys.modules["matplotlib.pyplot"].close(figure)
