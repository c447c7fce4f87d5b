"""Quadrature nodes over a prior, and the sums of steering vectors that make up Ξ."""

import math

import numpy as np

from .jit import Complexes, Reals, kernel

_LONG_NODES, _LONG_WEIGHTS = np.polynomial.legendre.leggauss(16)
_SHORT_NODES, _SHORT_WEIGHTS = np.polynomial.legendre.leggauss(4)
# Both rules integrate a sinusoid to rounding error: the long one over this many radians of
# phase, the short one over this share of them.
_PANEL_PHASE = 16.0
_SHORT_SHARE = 0.008
_PANEL_SCALES = 4.0
_NODE_BLOCK = 256


@kernel
def gauss_legendre_panels(pieces: Reals, phase_rate: float) -> tuple[Reals, Reals]:
    """Nodes and weights (n,) that integrate a prior times exp(j·phase_rate·θ).

    `pieces` (k, 3) holds each smooth piece's ends and the scale on which its density bends.
    """
    panels = np.empty(len(pieces))
    total = 0
    for k in range(len(pieces)):
        rate = phase_rate / _PANEL_PHASE + 1.0 / (_PANEL_SCALES * pieces[k, 2])
        panels[k] = (pieces[k, 1] - pieces[k, 0]) * rate
        total += 4 if panels[k] < _SHORT_SHARE else 16 * math.ceil(panels[k])
    nodes = np.empty(total)
    weights = np.empty(total)
    n = 0
    for k in range(len(pieces)):
        short = panels[k] < _SHORT_SHARE
        count = 1 if short else math.ceil(panels[k])
        half = 0.5 * (pieces[k, 1] - pieces[k, 0]) / count
        for panel in range(count):
            centre = pieces[k, 0] + (2 * panel + 1) * half
            for i in range(4 if short else 16):
                nodes[n] = centre + half * (_SHORT_NODES[i] if short else _LONG_NODES[i])
                weights[n] = half * (_SHORT_WEIGHTS[i] if short else _LONG_WEIGHTS[i])
                n += 1
    return nodes, weights


@kernel
def lag_sums(phases: Reals, weights: Reals, out: Complexes) -> None:
    """out[k] = Σₙ weights[n] · exp(j k phases[n]), for phases and weights (n,)."""
    scratch = np.empty((4, _NODE_BLOCK))
    term_re, term_im, step_re, step_im = scratch[0], scratch[1], scratch[2], scratch[3]
    for k in range(len(out)):
        out[k] = 0.0
    for start in range(0, len(phases), _NODE_BLOCK):
        count = min(_NODE_BLOCK, len(phases) - start)
        for n in range(count):
            step_re[n], step_im[n] = math.cos(phases[start + n]), math.sin(phases[start + n])
            term_re[n], term_im[n] = weights[start + n], 0.0
        for k in range(len(out)):
            total_re = total_im = 0.0
            for n in range(count):
                re, im = term_re[n], term_im[n]
                total_re += re
                total_im += im
                term_re[n] = re * step_re[n] - im * step_im[n]
                term_im[n] = re * step_im[n] + im * step_re[n]
            out[k] += complex(total_re, total_im)
