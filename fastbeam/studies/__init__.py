"""Batch studies: radars × priors × criteria × SNRs, in a folder that survives interruptions."""

from .results import StudyResult, load_results
from .running import run_study
from .study import Study
from .study_file import load_study

__all__ = ["Study", "StudyResult", "load_results", "load_study", "run_study"]
