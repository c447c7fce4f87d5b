"""Tables that programs read back exactly, and spreadsheets open safely."""

import codecs
import csv
from collections.abc import Iterable, Sequence

import numpy as np

from .atomic import atomic_write
from .paths import PathLike

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table in UTF-8, whole or not at all. Floats keep every bit, and None is empty."""
    with atomic_write(path) as file:
        # The writer quotes only the line ends that it writes itself, so it is given both.
        writer = csv.writer(codecs.getwriter("utf-8")(file), lineterminator="\r\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def spreadsheet_text(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would otherwise take it for a formula."""
    is_formula = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return "'" + text if is_formula else text


def _cell(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float):
        return value
    return spreadsheet_text(str(value))
