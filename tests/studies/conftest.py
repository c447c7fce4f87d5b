import pytest

from fastbeam.studies import pictures, run_study

from .small import small_study, table_of


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes far longer than a small study."""
    monkeypatch.setattr(pictures, "MOST_SCENES_DRAWN", 0)


@pytest.fixture
def reference(no_pictures, tmp_path_factory):
    """The table of an undisturbed run in one process."""
    return table_of(run_study(small_study(), tmp_path_factory.mktemp("reference")).folder)
