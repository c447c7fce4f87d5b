"""Imports of optional packages."""

import importlib
from types import ModuleType


class MissingExtraError(ImportError):
    """A feature needs an optional package that is not installed."""


def import_extra(module: str, extra: str, feature: str) -> ModuleType:
    """Import `module`, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{feature} needs {module}, which comes with the extra fastbeam[{extra}]; "
            f'in your fastbeam checkout, run: pip install ".[{extra}]"'
        ) from error
