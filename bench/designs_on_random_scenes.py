"""What the default solver's stopping constants earn, on synthetic scenes.

Each is halved and doubled in turn. A row gives the steps, and the mean, median and worst change
of the value from that of the shipped constants. A constant is well chosen if neither of its rows
gains value without costing steps.

Usage: python -m bench.designs_on_random_scenes [scenes]
"""

import sys
import warnings
from unittest import mock

import numpy as np

import fastbeam as fb
from fastbeam.solvers.lowrank import even_line, multipliers

CONSTANTS = {
    "fair": (
        multipliers,
        ["_QUENCH_STEPS", "_QUENCH_PENALTY", "_QUENCH_RATE", "_STEADY", "_MOST_RISE"],
    ),
    "pcrb": (even_line, ["_SMALL_RESIDUAL", "_MIDDLE_RESIDUAL", "_LARGE_RESIDUAL"]),
}


def random_scene(seed):
    """One to three sectors or Gaussians, for an even line of 8 to 1,024 elements."""
    rng = np.random.default_rng(seed)
    radar = fb.Radar(round(8 * 128 ** rng.uniform()), samples=64, papr=rng.choice([1, 1.2, 1.5, 2]))
    parts = rng.integers(1, 4)
    centres, weights = rng.uniform(-55, 55, parts), rng.uniform(0.3, 1, parts)
    spreads = 0.3 * 30 ** rng.uniform(size=parts)
    if seed % 2:
        return radar, fb.GaussianMixture(centres, spreads, weights, degrees=True)
    intervals = centres[:, None] + np.outer(spreads, [-2, 2])
    return radar, fb.UniformMixture(intervals, weights, degrees=True)


def measured(scenes, criterion):
    """Each scene's value, gap and steps, those of the relaxation included."""
    even_line._plan.cache_clear()
    rows = []
    for scene in scenes:
        steps = [0]
        design = fb.design(*scene, criterion, progress=lambda done, _, to=steps: to.append(done))
        rows.append((design.value, design.gap, steps[-1]))
    return np.transpose(rows)


def main(count=200):
    warnings.simplefilter("ignore", fb.FastbeamWarning)
    scenes = [random_scene(seed) for seed in range(count)]
    for criterion, (module, names) in CONSTANTS.items():
        shipped, gaps, steps = measured(scenes, criterion)
        print(f"{criterion}: {steps.mean():.0f} steps, median gap {np.median(gaps):.3%}")
        for name in names:
            for factor in (0.5, 2):
                value = getattr(module, name)
                with mock.patch.object(module, name, type(value)(factor * value)):
                    values, _, steps = measured(scenes, criterion)
                changes = values / shipped - 1
                figures = (f"{figure(changes):+.3%}" for figure in (np.mean, np.median, np.min))
                print(f"  {name} × {factor:g}: {steps.mean():.0f} steps,", *figures)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
