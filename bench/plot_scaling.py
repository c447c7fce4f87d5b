"""Draw time against the number of elements, from a run that test_scaling.py was part of.

make bench SAVE=name
.venv/bin/python bench/plot_scaling.py .benchmarks/*/*_name.json
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "scaling.png"
LINES = {"fastbeam": ("#0072B2", "-"), "CVXPY": ("#D55E00", "--")}
MARKERS = "os^"


def read_curves(run: Path) -> dict:
    """Median seconds, as curves[criterion][contender, case][tx]."""
    curves = defaultdict(lambda: defaultdict(dict))
    for entry in json.loads(run.read_text(encoding="utf-8"))["benchmarks"]:
        if entry["name"].startswith("test_scaling["):
            key = entry["params"]
            curve = curves[key["criterion"]][key["contender"], key["case"]]
            curve[key["tx"]] = entry["stats"]["median"]
    return curves


def draw(curves: dict) -> Figure:
    figure = Figure(figsize=(4.5 * len(curves), 3.8), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    cases = sorted({case for lines in curves.values() for _, case in lines})
    for ax, (criterion, lines) in zip(panels, curves.items(), strict=True):
        for (contender, case), seconds in sorted(lines.items()):
            colour, style = LINES[contender]
            ax.loglog(
                *zip(*sorted(seconds.items()), strict=True),
                color=colour,
                linestyle=style,
                linewidth=1.2,
                marker=MARKERS[cases.index(case) % len(MARKERS)],
                markersize=4,
                label=f"{contender}, Case {case}",
            )
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set(title=criterion, xlabel="Transmit elements Mt")
        ax.grid(alpha=0.3)
    panels[0].set_ylabel("Time of one design (s)")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside right center", fontsize="small"
    )
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("run", type=Path, help="a run saved by pytest-benchmark")
    parser.add_argument("--out", type=Path, default=PICTURE, help="the picture to write")
    arguments = parser.parse_args()
    try:
        curves = read_curves(arguments.run)
    except (OSError, ValueError, KeyError) as error:
        parser.error(f"cannot read {arguments.run} as a saved run: {error}")
    if not curves:
        parser.error(f"{arguments.run} has no scaling runs; try make bench ONLY=scaling SAVE=name")
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    draw(curves).savefig(arguments.out, dpi=130)
    print(arguments.out)


if __name__ == "__main__":
    main()
