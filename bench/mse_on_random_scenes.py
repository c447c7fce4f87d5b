"""What `mse` gains, and how well it predicts, on random radars and priors.

Usage: python -m bench.mse_on_random_scenes
"""

import warnings

import numpy as np

import fastbeam as fb
from tests.strategies import random_prior, random_radar

SCENES = 60
SNR_DB = (-5, 0, 5, 10, 20)
TRIALS = 200_000
THRESHOLD_WILD_SHARE = 1e-4


def measure(seed):
    """For each SNR: the gain and the prediction's error in dB, and the share of wild errors."""
    rng = np.random.default_rng([2026, seed])
    radar, prior = random_radar(rng, 16).replace(samples=25, papr=1.2), random_prior(rng)

    def errors(design, snr_db):
        return fb.monte_carlo(radar, prior, design, snr_db, TRIALS, seed=1000 + seed)

    rivals = (fb.design(radar, prior, name) for name in ("fair", "pcrb", "integrated", "omni"))
    best = np.min([errors(design, SNR_DB).mse for design in rivals], axis=0)
    for snr_db, rival in zip(SNR_DB, best, strict=True):
        design = fb.design(radar, prior, "mse", snr_db=snr_db)
        found = errors(design, snr_db)
        yield *10 * np.log10([rival, design.value] / found.mse[0]), found.wild_share[0]


def main():
    warnings.simplefilter("ignore", fb.AmbiguityWarning)
    gains, misses, wild = np.array([row for seed in range(SCENES) for row in measure(seed)]).T
    print(
        f"gain: mean {gains.mean():.2f} dB, median {np.median(gains):.2f}, "
        f"least {gains.min():.2f}; {np.sum(gains < -0.3)} of {len(gains)} points lose over 0.3 dB"
    )
    above = wild < THRESHOLD_WILD_SHARE
    for name, part in (("above", misses[above]), ("below", misses[~above])):
        print(
            f"predicted less measured, {name} threshold: {len(part)} points, "
            f"{np.sum(abs(part) < 0.5)} within 0.5 dB; percentiles 0, 5, 95 and 100:",
            np.percentile(part, [0, 5, 95, 100]).round(2),
        )


if __name__ == "__main__":
    main()
