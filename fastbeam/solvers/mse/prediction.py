"""The predicted error of a waveform, and the tables from which the kernels compute it."""

import math

import numpy as np

from fastbeam_kernels import error_lobes as rows
from fastbeam_kernels.error_fields import LEVEL_ROWS, radiate
from fastbeam_kernels.error_model import BLOCK_ROWS, ENDFIRE, Scene, block_error
from fastbeam_kernels.jit import Complexes, Reals
from fastbeam_kernels.lanes import LANES, ROW

from ... import limits
from ...checks import HALF_PI
from ...model.arrays import LinearArray
from ...model.radar import Radar
from ...model.response import few_columns
from ...runtime.threads import blocks
from ..interface import Problem
from .columns import as_lanes
from .nodes import Nodes, place_nodes

# Without an SNR, a prior that reaches ±90° has its angles beyond this one counted as at it.
LAST_ANGLE = math.radians(89)
# A lobe is entered this many standard deviations before its peak, whose SNR is about so many
# times that under an even beampattern.
LANDING_SHIFT, LANDING_SNR = 1.54, 1.563
SPREAD_CAP = 3.0

_TURN_PER_STEP = 0.45
_MOST_NODES = 4096
_BLOCK_ENTRIES = 1 << 18
# Pairs are left out that add under exp(−this) of the local error.
_NEGLIGIBLE = 12.0
_HIDDEN_CORRELATION = 0.03
_LEAST_SPREAD = 1e-12


def nodes_for(problem: Problem, grid: int | None = None) -> Nodes:
    """Nodes that resolve both arrays and the prior. `grid` sets their step at broadside."""
    radar = problem.radar
    spread = _spread(radar.tx_array) + _spread(radar.rx_array)
    if problem.snr_db is None:
        # Only the transmit pattern varies, but its dips weigh heavily.
        per_sine, endfire = 10 * radar.tx_array.aperture, HALF_PI - LAST_ANGLE
    else:
        widest = max(radar.tx_array.aperture, radar.rx_array.aperture)
        per_sine = max(math.sqrt(spread), 2 * widest) / _TURN_PER_STEP
        endfire = min(max((2 * spread * (_gain(problem) + 1)) ** -0.25, 1e-5), 0.3)
    if grid is not None:
        per_sine = (grid - 1) / math.pi
    remedy = "design with 'fair', or use smaller arrays or a narrower prior"
    nodes = place_nodes(problem.prior, per_sine, endfire, 1.0)
    what = "the number of angles that 'mse' needs for these arrays and this prior"
    limits.require_at_most(what, len(nodes.angles), _MOST_NODES, remedy)
    return nodes


def build_scene(problem: Problem, nodes: Nodes) -> Scene:
    """The kernels' tables, for columns of unit energy. `with_scratch` makes it ready for use."""
    radar, sines = problem.radar, np.sin(nodes.angles)
    table = _node_table(problem, nodes)
    if problem.snr_db is None:
        received, resolved = np.zeros((0, 0, LANES)), np.zeros((0, 0))
    else:
        received = _receive_correlations(radar.rx_array, sines)
        resolved = _resolving_snr(problem, table, received)
    unset = np.zeros((0, 0))
    return Scene(
        gain=_gain(problem),
        rx_spread=_spread(radar.rx_array) + _LEAST_SPREAD,
        spread_cap=SPREAD_CAP * (_spread(radar.tx_array) + _spread(radar.rx_array)),
        steering=np.ascontiguousarray(radar.tx_array.steering_at_sines(-sines).T),
        wavenumbers=2 * np.pi * radar.tx_array.positions,
        nodes=table,
        received=received,
        resolved=resolved,
        fields=unset[None],
        levels=np.zeros((LEVEL_ROWS, len(sines))),
        turned=unset,
        products=np.zeros((len(sines), ROW)),
        trail=np.zeros((len(sines) + 2, rows.TRAIL_WIDTH)),
        block=np.zeros((BLOCK_ROWS, LANES)),
    )


def with_scratch(scene: Scene, columns: int) -> Scene:
    """The scene with room for so many columns."""
    groups = -(-columns // LANES)
    fields = np.zeros((4, scene.nodes.shape[1], groups * ROW))
    return scene._replace(fields=fields, turned=np.zeros((groups * LANES, ROW)))


def predicted_error(radar: Radar, scene: Scene, waveform: Complexes) -> float:
    """The predicted MSE in rad², for a scene that has an SNR."""
    columns = few_columns(waveform) / math.sqrt(radar.power)
    scene, lanes = with_scratch(scene, columns.shape[1]), as_lanes(columns)
    radiate(
        scene.steering,
        scene.wavenumbers,
        scene.rx_spread,
        scene.spread_cap,
        lanes,
        scene.fields,
        scene.levels,
    )
    return sum(block_error(scene, index, False) for index in range(len(scene.received)))


def _gain(problem: Problem) -> float:
    return float(problem.radar.rx * 10 ** ((problem.snr_db or 0.0) / 10))


def _spread(array: LinearArray) -> float:
    return array.slope_energy / len(array)


def _node_table(problem: Problem, nodes: Nodes) -> Reals:
    angles, size = nodes.angles, len(nodes.angles)
    padded = np.zeros((rows.NODE_ROWS, -(-size // LANES) * LANES))
    padded[rows.INDEX] = np.arange(padded.shape[1])
    table = padded[:, :size]
    table[rows.ANGLE], table[rows.WEIGHT] = angles, nodes.weights
    table[rows.COSINE_SQUARED] = np.cos(angles) ** 2
    if problem.snr_db is None:
        table[rows.COSINE_SQUARED] = table[rows.COSINE_SQUARED].clip(math.cos(LAST_ANGLE) ** 2)
        return padded
    table[rows.LOG_DENSITY] = nodes.log_density
    table[rows.PRIOR_SLOPE], table[rows.PRIOR_BEND] = nodes.slope, nodes.bend
    linked = nodes.first[1:] == nodes.first[:-1]
    steps = np.maximum(np.diff(np.sin(angles)), 1e-15) * linked
    table[rows.STEP_DOWN, 1:] = table[rows.STEP_UP, :-1] = steps
    rise = np.diff(nodes.log_density) * linked
    valley = np.append((rise[:-1] < -1e-9) & (rise[1:] > 1e-9), False)
    table[rows.HILL, 1:] = np.cumsum(valley | ~linked)
    lowest, highest = angles[nodes.first], angles[nodes.last]
    table[rows.ROOM_DOWN], table[rows.ROOM_UP] = angles - lowest, highest - angles
    # The miss needs no more than a typical width of lobe, so it does not follow the waveform.
    spread = _spread(problem.radar.rx_array) + _spread(problem.radar.tx_array) / 2
    in_sine = 2 * spread * (LANDING_SNR * _gain(problem) + 1)
    information = in_sine * np.sqrt(table[rows.COSINE_SQUARED] ** 2 + ENDFIRE / in_sine)
    shifts = LANDING_SHIFT * np.sqrt(information) * [[1], [-1]]
    landings = angles + (nodes.slope + shifts) / (information + nodes.bend)
    table[[rows.LANDING_UP, rows.LANDING_DOWN]] = landings.clip(lowest, highest)
    return padded


def _receive_correlations(array: LinearArray, sines: Reals) -> Reals:
    """(blocks, n, 8): |aᵣ(p)ᴴ aᵣ(q)|²/Mr², with p in blocks of eight."""
    size = len(sines)
    vectors = array.steering_at_sines(np.append(sines, np.full(-size % LANES, sines[-1])))
    rivals = vectors[:, :size].conj().T / len(array)
    received = np.empty((vectors.shape[1] // LANES, size, LANES))
    for span in blocks(len(received), max(_BLOCK_ENTRIES // (LANES * size), 1)):
        products = rivals @ vectors[:, LANES * span.start : LANES * span.stop]
        squares = products.real**2 + products.imag**2
        received[span] = squares.reshape(size, -1, LANES).transpose(1, 0, 2)
    return received


def _resolving_snr(problem: Problem, table: Reals, received: Reals) -> Reals:
    """(blocks, n): the echo's SNR at which the receive array alone tells a node from a block."""
    size = received.shape[1]
    closest = np.sqrt(np.maximum.reduce([received[:, :, lane] for lane in range(LANES)]))
    closest[:, 1:] = np.maximum(closest[:, 1:], closest[:, :-1])
    closest[:, :-1] = np.maximum(closest[:, :-1], closest[:, 1:])
    firsts, log_density = np.arange(0, size, LANES), table[rows.LOG_DENSITY, :size]
    handicap = np.maximum(log_density - np.minimum.reduceat(log_density, firsts)[:, None], 0)
    spread = _spread(problem.radar.tx_array) + _spread(problem.radar.rx_array)
    information = 2 * spread * _gain(problem) + 1 / problem.prior.variance
    stakes = np.add.reduceat(table[rows.WEIGHT], firsts) * len(firsts) * information
    exponent = _NEGLIGIBLE + np.log1p(stakes)[:, None] + handicap
    return np.asarray(2 * exponent / np.maximum(1 - _HIDDEN_CORRELATION - closest, 1e-100))
