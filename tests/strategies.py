"""Random radars and priors for property tests."""

import numpy as np
from hypothesis import strategies as st

import fastbeam as fb

seeds = st.integers(0, 2**32 - 1)


def random_prior(rng):
    """Asymmetric and overlapping, from very narrow to wide, and out to endfire."""
    parts = rng.integers(1, 5)
    centres, weights = rng.uniform(-88, 88, parts), rng.uniform(0.05, 1, parts)
    widths = np.exp(rng.uniform(np.log(0.05), np.log(25), parts))
    kind = rng.integers(5)
    if kind < 2:
        ends = np.clip(np.column_stack([centres - widths, centres + widths]), -90, 90)
        return fb.UniformMixture(ends, weights, degrees=True)
    if kind < 4:
        return fb.GaussianMixture(centres, widths / 3, weights, degrees=True)
    knots = np.sort(rng.uniform(-90, 90, parts + 3))
    heights = rng.random(len(knots)) * (rng.random(len(knots)) < 0.7)
    heights[rng.integers(len(knots))] = 1
    return fb.TabulatedPrior(knots, heights, degrees=True)


def random_radar(rng, most=10):
    """Even or uneven, with Mt ≠ Mr and L < Mt among them. The receiver has no grating lobes."""
    elements = int(rng.integers(2, most + 1))
    tx = [
        elements,
        fb.LinearArray.uniform(elements, rng.uniform(0.3, 2)),
        fb.LinearArray(rng.permutation(np.cumsum(rng.uniform(0.3, 1.2, elements)))),
    ][rng.choice(3, p=[0.5, 0.2, 0.3])]
    return fb.Radar(
        tx,
        int(rng.integers(2, 10)),
        samples=int(rng.choice([1, 3, 8, 13, 25])),
        papr=float(rng.choice([1, 1.05, 1.2, 2, 30])),
        power=float(10 ** rng.uniform(-3, 3)),
    )


priors = seeds.map(lambda seed: random_prior(np.random.default_rng(seed)))
radars = seeds.map(lambda seed: random_radar(np.random.default_rng(seed)))
