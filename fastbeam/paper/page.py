"""index.html, which needs no other file to be read."""

import base64
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import fastbeam as fb

from .cases import CITATION, open_settings
from .measuring import Data
from .results import RESULTS, Result
from .verdicts import STANDARD_ERRORS, Finding, Verdict

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc; }
img { display: block; max-width: 100%; max-height: 58rem; margin: 0 auto; }
.table { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: 0.9rem; }
th, td { text-align: left; vertical-align: top; padding: 0.4rem 0.6rem;
         border-bottom: 1px solid #ddd; }
small, summary { color: #555; }
summary { cursor: pointer; }
ul { margin: 0.3rem 0; padding-left: 1.2rem; }
.note { background: #fff6dd; border-left: 4px solid #e69f00; padding: 0.5rem 0.8rem; }
.verdict { white-space: nowrap; padding: 0.1rem 0.4rem; border-radius: 3px; background: #e8e8e8; }
.holds { background: #d5eee4; }
.fails { background: #fadfcc; }
"""
_SIGNS = {Verdict.HOLDS: "✓", Verdict.FAILS: "✗", Verdict.UNDECIDED: "?", Verdict.UNTESTED: "–"}


def tally(findings: Iterable[Finding]) -> str:
    """How many claims got each verdict."""
    counts = Counter(finding.verdict for finding in findings)
    return ", ".join(f"{verdict}: {counts[verdict]}" for verdict in Verdict if counts[verdict])


def render(
    data: Data, findings: Sequence[Finding], notes: Iterable[str], images: Mapping[str, bytes]
) -> str:
    """The page. `images` has the PNG of each result, by its name."""
    settings = [map(escape, pair) for pair in open_settings(data.effort)]
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>The paper, reproduced by fastbeam</title>\n<style>{_STYLE}</style>",
        "</head>\n<body>\n<h1>The paper, reproduced by fastbeam</h1>",
        f"<p>The simulations of {escape(CITATION)}, run again by fastbeam {fb.__version__} on "
        f"synthetic echoes, with {data.effort.trials:,} trials a point. The paper's PCRB oriented "
        "design is <b>pcrb</b> here, its PSBP-1 is <b>fair</b>, and its PSBP-2 is "
        "<b>integrated</b>. Unless a picture says otherwise, they come from the paper's ADMM, for "
        "8 transmitters, 8 receivers and 25 samples.</p>",
        *(f'<p class="note">{escape(note)}</p>' for note in notes),
        f'<p><a href="#results">Results</a> · <a href="#claims">Claims</a> ({tally(findings)}) · '
        '<a href="#settings">Open settings</a></p>',
        '<h2 id="results">Results</h2>',
        *(_result(result, data, images[result.name]) for result in RESULTS),
        '<h2 id="claims">The paper’s claims</h2>',
        "<p>Each claim is put in our words and turned into checks on this run's data. The limits "
        "that stand for words such as “close” are ours. A check is decided only if its figure "
        f"lies over {STANDARD_ERRORS} standard errors (±) from its limit. A claim holds if all its "
        "checks pass, does not hold if any fails, and is otherwise undecided. A mean MSE is the "
        "mean in dB over all the SNRs, and an excess is the MSE over the design's own PCRB, which "
        "in Scenarios 1 and 2 is not a lower bound. Other choices of the open settings may give "
        'other verdicts. <a href="claims.csv">claims.csv</a> has every check.</p>',
        _table(
            ["", "Claim and test", "Verdict", "Evidence: the least favourable check"],
            [_finding(number, finding) for number, finding in enumerate(findings, 1)],
        ),
        '<h2 id="settings">Settings that the paper leaves open, or that differ</h2>',
        _table(["Setting", "Our choice"], settings),
        "</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _result(result: Result, data: Data, image: bytes) -> str:
    title = escape(result.title)
    links = (f'<a href="{result.file(end)}">{end.upper()}</a>' for end in ("png", "pdf", "csv"))
    parts = [
        f'<h3 id="{result.name}">{result.number}. {title}</h3>',
        f"<p>{escape(result.caption)} {' · '.join(links)}</p>",
        f'<img alt="{title}" src="data:image/png;base64,{base64.b64encode(image).decode()}">',
    ]
    if result.table is not None:
        header, *rows = (map(escape, row) for row in result.table(data))
        parts.append(_table(header, rows))
    return "\n".join(parts)


def _finding(number: int, finding: Finding) -> list[str]:
    claim, verdict, checks = finding.claim, finding.verdict, finding.checks
    result = next(result for result in RESULTS if result.name == claim.result)
    evidence = "Needs the extra fastbeam[sca]."
    if checks:
        passed = sum(check.verdict is Verdict.HOLDS for check in checks)
        items = "".join(f"<li>{_SIGNS[one.verdict]} {escape(str(one))}</li>" for one in checks)
        evidence = (
            f"{escape(str(checks[0]))}<details><summary>{passed} of {len(checks)} passed</summary>"
            f"<ul>{items}</ul></details>"
        )
    return [
        str(number),
        f"{escape(claim.statement)}<br><small>{escape(claim.test)} "
        f'<a href="#{result.name}">Result&nbsp;{result.number}</a></small>',
        f'<span class="verdict {verdict.name.lower()}">{_SIGNS[verdict]} {verdict}</span>',
        evidence,
    ]


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """A table of cells that are HTML already."""
    lines = ["".join(f"<th>{cell}</th>" for cell in header)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="table"><table>\n{body}\n</table></div>'
