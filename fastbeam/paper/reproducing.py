"""From nothing to a folder of pictures, tables and verdicts."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from fastbeam import plots

from ..files.atomic import atomic_write
from ..files.csv_output import write_csv
from ..runtime.progress import Progress, reporting
from . import page
from .cases import Effort
from .claims import CLAIMS
from .folder import claimed, require_free
from .measuring import Data, measure
from .results import RESULTS
from .verdicts import Finding, judge

PAGE = "index.html"
CHECKS = "claims.csv"
OUTPUTS = [PAGE, CHECKS, *(each.file(end) for each in RESULTS for end in ("png", "pdf", "csv"))]


def reproduce(folder: Path, effort: Effort, progress: Progress) -> tuple[list[Finding], list[str]]:
    """Write everything to `folder`. Return the verdicts, and what a reader must be told."""
    require_free(folder, OUTPUTS)
    data = measure(effort, progress)
    findings = [judge(claim, data) for claim in CLAIMS]
    notes = list(_notes(data))
    with claimed(folder, OUTPUTS), reporting(progress, "pictures", " pictures") as report:
        images = {}
        for done, result in enumerate(RESULTS, 1):
            figure, rows = result.draw(data)
            plots.save(figure, folder / result.file("png"))
            # Laid out now, which need not be paid for twice.
            figure.set_layout_engine("none")
            plots.save(figure, folder / result.file("pdf"))
            write_csv(folder / result.file("csv"), list(rows[0]), (row.values() for row in rows))
            images[result.name] = (folder / result.file("png")).read_bytes()
            report(done, len(RESULTS))
        _write_checks(folder / CHECKS, findings)
        # Last, so that a folder with a page is complete.
        with atomic_write(folder / PAGE) as file:
            file.write(page.render(data, findings, notes, images).encode())
    return findings, notes


def _notes(data: Data) -> Iterator[str]:
    if data.why_no_sca:
        yield (
            "SCA was left out: its error curves, its computing times and the claims that compare "
            f"it with ADMM. {data.why_no_sca}"
        )
    elif data.effort.sca_steps is not None:
        yield f"This quick run stops SCA after {data.effort.sca_steps} steps, converged or not."
    if data.unconverged:
        yield f"These designs stopped before they converged: {'; '.join(data.unconverged)}."


def _write_checks(path: Path, findings: Sequence[Finding]) -> None:
    header = ["claim", "statement", "verdict", "test", "check", "value", "standard_error"]
    header += ["relation", "limit", "unit", "check_verdict"]
    rows = []
    for number, finding in enumerate(findings, 1):
        start = [number, finding.claim.statement, finding.verdict, finding.claim.test]
        ends: list[list[object]] = [
            [c.subject, c.figure.value, c.figure.error, c.relation, c.limit, c.unit, c.verdict]
            for c in finding.checks
        ]
        rows += [start + end for end in ends or [[None] * (len(header) - len(start))]]
    write_csv(path, header, rows)
