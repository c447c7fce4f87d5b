"""Design for a target in one of two sectors, and measure the error against an even beam.

Usage: python examples/demo.py PICTURE.png
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import fastbeam as fb
from fastbeam import plots

SNR_DB = [-10, -5, 0, 5, 10, 15, 20]
TRIALS = 200_000


def main(picture: Path) -> None:
    radar = fb.Radar(tx=8, samples=25, papr=1.2)
    prior = fb.UniformMixture([(-35, -25), (5, 15)], degrees=True)
    designs = {criterion: fb.design(radar, prior, criterion) for criterion in ("fair", "omni")}
    errors = {
        criterion: fb.monte_carlo(radar, prior, design, SNR_DB, trials=TRIALS)
        for criterion, design in designs.items()
    }

    print(f"{radar}\n{prior}")
    print(f"The fair design is proven within {designs['fair'].gap:.2%} of the best possible.")
    print(f"\nRMS angle error in degrees, from {TRIALS:,} synthetic trials each:")
    print("  SNR (dB)    fair    omni")
    for level, fair, omni in zip(SNR_DB, *(e.rmse_deg for e in errors.values()), strict=True):
        print(f"{level:10d}{fair:8.3f}{omni:8.3f}")

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.beampattern(radar, prior, designs, ax=left)
    bounds = {name: fb.ziv_zakai(radar, prior, design, SNR_DB) for name, design in designs.items()}
    plots.mse(errors, bounds={"ziv_zakai": bounds}, ax=right)
    picture.parent.mkdir(parents=True, exist_ok=True)
    plots.save(figure, picture)
    print(f"\nPicture: {picture}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo.png"))
