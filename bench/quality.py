"""The least share of the ceiling, and the largest gap, over the paper's cases and many seeds.

Usage: python -m bench.quality
"""

import itertools

import fastbeam as fb
from tests.cases import CASES, case_prior, paper_radar

SEEDS = 20
CRITERIA = ("pcrb", "integrated", "pcrb-exact", "fair")
PAPRS = (1.0, 1.2, 1.5, 2.0)


def main():
    for criterion, papr in itertools.product(CRITERIA, PAPRS):
        shares, gaps = [], []
        for case, seed in itertools.product(CASES, range(SEEDS)):
            design = fb.design(paper_radar(papr), case_prior(case), criterion, seed=seed)
            shares.append(design.value / CASES[case]["ceiling"][str(papr)][criterion])
            gaps.append(design.gap)
        print(f"{criterion:<11} κ = {papr:<4g} share {min(shares):.5f}, gap {max(gaps):.3%}")


if __name__ == "__main__":
    main()
