"""Many drawn clouds, summed up as a mixture of Gaussians that is quick to fit to any frame.

Spheres can imitate any cloud's aureole, so each cloud is stored as the spheres that do, beside what
it really holds. `python -m aureole_retrieval.forward.natural.table` remakes the shipped table.
"""

import functools
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals import HABITS
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.natural.clouds import Clouds, draw_clouds
from aureole_retrieval.forward.operator import operator_for
from aureole_retrieval.forward.proportions import BEAMS, SHAPES
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM

_NODES = grid.NODES_UM.size
# The parts of a cloud's state. The temperature is in hundreds of °C, to be of the others' size.
SPHERES, DEPTHS = slice(_NODES + 1), slice(_NODES + 1, 2 * _NODES + 1)
HABIT_SHARES, TEMPERATURE = slice(DEPTHS.stop, DEPTHS.stop + len(HABITS)), -1
CELSIUS_PER_UNIT = 100.0

_TABLE = Path(__file__).with_suffix(".json")
_PER_UNIT = 100_000
_CLOUDS, _BATCH, _GROUPS, _MODES, _ROUNDS = 120_000, 10_000, 128, 20, 30
_ANGLES_DEG, _PIXEL_ARCSEC = np.geomspace(0.002, 4, 120), 1.5
_SEEN_DEG, _SEEN_SHAPES = (0.02, 1.5), 12


@dataclass(frozen=True, eq=False)
class Mixture:
    """Groups of like clouds: each one's weight, mean state, and 1σ changes as [mode, state]."""

    weight: Floats
    mean: Floats
    modes: Floats


@functools.cache
def shipped_mixture() -> Mixture:
    groups = json.loads(_TABLE.read_text())
    weight, rows = (np.array([group[key] for group in groups]) for key in ("weight", "rows"))
    return Mixture(weight / weight.sum(), rows[:, 0] / _PER_UNIT, rows[:, 1:] / _PER_UNIT)


def drawn_states(count: int, rng: np.random.Generator) -> Floats:
    """Clouds with next to nothing in the summary's sizes are left out, and to the free form."""
    states = states_of(draw_clouds(count, rng))
    kept: Floats = states[states[:, DEPTHS] @ grid.moment(0, *SUMMARY_RANGE_UM)[:-1] > 0.05]
    return kept


def states_of(clouds: Clouds) -> Floats:
    """[cloud, state]"""
    spheres = np.tensordot(clouds.scatterers, _as_spheres(), 2)
    temperature = clouds.temperature_c / CELSIUS_PER_UNIT
    return np.column_stack([spheres, clouds.depths, clouds.habits, temperature])


@functools.cache
def _profiles() -> Floats:
    """[shape, angle, node]"""
    rows = operator_for().at(_ANGLES_DEG * 3600 / _PIXEL_ARCSEC)
    return rows @ grid.kernels(SHAPES, 672.0, _PIXEL_ARCSEC)[..., :-1]


@functools.cache
def _as_spheres() -> Floats:
    """[shape, node, depth]: the spheres with the same aureole and the same extinction."""
    spheres, imitations = _profiles()[0], np.zeros((len(SHAPES), _NODES, _NODES + 1))
    # The star's own image hides the innermost angles.
    weight = 1 / np.hypot(1, (_SEEN_DEG[0] / _ANGLES_DEG) ** 3)
    for shape, node in np.ndindex(imitations.shape[:2]):
        wanted = _profiles()[shape, :, node]
        design = spheres * (weight / np.abs(wanted))[:, None]
        # The ridge keeps neighbouring depths from growing large and opposite.
        normal = design.T @ design + 1e-3 * np.eye(_NODES)
        imitations[shape, node, :-1] = np.linalg.solve(normal, (weight * np.sign(wanted)) @ design)
    extinction = np.array([float(shape not in BEAMS) for shape in SHAPES])
    imitations[..., -1] = extinction[:, None] - imitations.sum(axis=-1)
    return imitations


def _traits(states: Floats) -> Floats:
    """What tells clouds apart, in units of the errors that a good frame leaves."""
    seen = (_SEEN_DEG[0] < _ANGLES_DEG) & (_SEEN_DEG[1] > _ANGLES_DEG)
    aureoles = states[:, :_NODES] @ _profiles()[0, seen][::2].T
    typical = aureoles.mean(axis=0)
    aureoles = (aureoles - typical) / (0.005 * typical + 2e-6 * typical[0])
    shapes = np.linalg.eigh(aureoles.T @ aureoles)[1][:, -_SEEN_SHAPES:]
    tau, moment = (states[:, DEPTHS] @ grid.moment(p, *SUMMARY_RANGE_UM)[:-1] for p in (0, 1))
    others = np.log(moment / tau) / 0.01, tau / 0.02, states[:, TEMPERATURE] / 0.1
    traits = np.column_stack([aureoles @ shapes, *others])
    centred: Floats = traits - traits.mean(axis=0)
    return centred


def _memberships(traits: Floats, rng: np.random.Generator) -> Floats:
    """[cloud, group], by expectation–maximisation, with unit noise added to every trait."""
    count, size = traits.shape
    even = traits / traits.std(axis=0) ** 0.5
    seeds = even[rng.choice(count, _GROUPS, replace=False)]
    member: Floats = np.eye(_GROUPS)[(2 * even @ seeds.T - (seeds**2).sum(axis=1)).argmax(axis=1)]
    padded = np.column_stack([traits, np.ones(count)])
    rows, columns = np.triu_indices(size + 1)
    products = padded[:, rows] * padded[:, columns]
    for _ in range(_ROUNDS):
        moments, total = np.zeros((_GROUPS, size + 1, size + 1)), member.sum(axis=0)
        moments[:, rows, columns] = moments[:, columns, rows] = member.T @ products / total[:, None]
        moments[:, :size, :size] += np.eye(size)
        # With a 1 appended, the inverse of the moments gives the squared Mahalanobis distance + 1.
        precision = np.linalg.inv(moments)[:, rows, columns] * (2 - (rows == columns))
        log_density = np.log(total) - (products @ precision.T + np.linalg.slogdet(moments)[1]) / 2
        member = special.softmax(log_density, axis=1)
        member[member < 1e-9] = 0  # subnormal numbers are slow
    return member


def _mean_and_modes(states: Floats, traits: Floats, weight: Floats) -> Floats:
    """The modes are the principal components of the traits and the depths together."""
    members = weight > 0.01
    states, traits, weight = states[members], traits[members], weight[members]
    weight = weight / weight.sum()
    described = np.column_stack([traits, states[:, DEPTHS] / 0.002, states[:, HABIT_SHARES] / 0.2])
    spread = np.sqrt(weight)[:, None]
    components = np.linalg.svd((described - weight @ described) * spread, full_matrices=False)[0]
    mean = weight @ states
    return np.vstack([mean, components[:, :_MODES].T @ ((states - mean) * spread)])


def main() -> None:
    rng = np.random.default_rng(0)
    states = np.concatenate([drawn_states(_BATCH, rng) for _ in range(_CLOUDS // _BATCH)])
    traits, lines = _traits(states), []
    for weight in _memberships(traits, rng).T:
        if weight.sum() < 3 * _MODES:  # too few clouds to tell how they vary
            continue
        rows = np.rint(_PER_UNIT * _mean_and_modes(states, traits, weight)).astype(int)
        group = {"weight": round(weight.sum()), "rows": rows.tolist()}
        lines.append(json.dumps(group, separators=(",", ":")))
    _TABLE.write_text("[\n" + ",\n".join(lines) + "\n]\n")
    print(_TABLE)


if __name__ == "__main__":
    main()
