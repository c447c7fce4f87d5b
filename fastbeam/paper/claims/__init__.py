"""What the paper's simulation section claims, each with the computation that tests it."""

from . import scenario1, scenario2, scenario3

CLAIMS = [*scenario1.CLAIMS, *scenario2.CLAIMS, *scenario3.CLAIMS]
