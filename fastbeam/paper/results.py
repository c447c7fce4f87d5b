"""The results, in the paper's order."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from . import pictures, times
from .cases import HALF_WIDTHS_DEG, SEPARATIONS_DEG, SPREADS_DEG
from .measuring import Data
from .sheets import Sheet

_PATTERNS = "Levels are in dB over an omnidirectional beam; the prior is shaded."
_ERRORS = "Bars span two standard errors each way; thin lines are each design's own bound."
_NO_BOUND = (
    "The prior is uniform, so its density jumps and the PCRB is not a lower bound: "
    "at low SNR the error can lie under it."
)


@dataclass(frozen=True)
class Result:
    """One picture with its data. `table` gives rows of text to show under it."""

    name: str
    title: str
    caption: str
    draw: Callable[[Data], Sheet]
    table: Callable[[Data], list[list[str]]] | None = None

    @property
    def number(self) -> int:
        return RESULTS.index(self) + 1

    def file(self, ending: str) -> str:
        """The name of its "png", "pdf" or "csv" file."""
        return f"{self.number:02}_{self.name}.{ending}"


RESULTS = [
    Result(
        "convergence",
        "Scenario 1: convergence of ADMM",
        "Case 1-2. The pcrb design lowers the paper's upper bound on the PCRB, and the others "
        "raise their objectives. An iterate need not be feasible, so it can overshoot. Of several "
        "starts, the one that won is shown. The legends give the values of the finished waveforms.",
        pictures.convergence,
    ),
    Result(
        "amplitudes",
        "Scenario 1: amplitudes against the peak limit",
        "Case 1-2. The 25 samples of the first element come first, then those of the second.",
        pictures.amplitudes,
    ),
    Result(
        "width_beampatterns",
        "Scenario 1: beampatterns",
        f"One interval, of four widths. {_PATTERNS}",
        partial(pictures.beampatterns, scenario=HALF_WIDTHS_DEG),
    ),
    Result(
        "width_mse",
        "Scenario 1: error against SNR",
        f"{_ERRORS} The PCRB is drawn for ADMM's designs. {_NO_BOUND}",
        partial(pictures.errors, scenario=HALF_WIDTHS_DEG),
    ),
    Result(
        "times",
        "Scenario 1: computing times",
        "The median wall-clock time of a whole design on this computer, after one call to warm "
        "up. In brackets is the value reached, as a share of the proven bound that no waveform "
        "can pass. The default solver's time includes that proof.",
        times.picture,
        times.table,
    ),
    Result(
        "separation_beampatterns",
        "Scenario 2: beampatterns",
        f"Two equally likely intervals, ever further apart. {_PATTERNS}",
        partial(pictures.beampatterns, scenario=SEPARATIONS_DEG),
    ),
    Result(
        "separation_mse",
        "Scenario 2: error against separation",
        f"Cases 2-1 to 2-6. {_ERRORS} {_NO_BOUND}",
        pictures.separation_errors,
    ),
    Result(
        "antennas_beampatterns",
        "Scenario 2: beampatterns with 8 and 16 antennas",
        f"Case 2-3, with the two baselines. {_PATTERNS}",
        pictures.antennas_beampatterns,
    ),
    Result(
        "antennas_mse",
        "Scenario 2: error with 8 and 16 antennas",
        "Case 2-3. The crb baseline has the easier task: its target always lies where its beam "
        f"points. {_ERRORS} {_NO_BOUND}",
        pictures.antennas_errors,
    ),
    Result(
        "spread_beampatterns",
        "Scenario 3: beampatterns",
        "Gaussian modes at −60°, −30°, 20° and 50°, with probabilities 0.15, 0.25, 0.4 and 0.2. "
        f"{_PATTERNS}",
        partial(pictures.beampatterns, scenario=SPREADS_DEG),
    ),
    Result(
        "spread_mse",
        "Scenario 3: error against SNR",
        f"{_ERRORS} These priors are smooth, so the PCRB is a true lower bound.",
        partial(pictures.errors, scenario=SPREADS_DEG),
    ),
    Result(
        "lowest_error",
        "Beyond the paper: designing for the error itself",
        "The widest case of each scenario, with an mse design for each SNR. The lower row is its "
        "gain over whichever other design is best at that SNR; under zero, it loses. Bars span "
        "two standard errors each way.",
        pictures.lowest_error,
    ),
]
