"""What the data can say about each size, whatever the distribution turns out to be."""

from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.ensemble import Ensemble
from aureole_retrieval.forward.linear import LinearProblem

# The question put to the data: would they show a change at one node of this share of τ above 50 µm?
LEAST_CHANGE = 0.05


@dataclass(frozen=True, eq=False)
class Resolution:
    """Which sizes the data constrain, and how sharply.

    Row i of `averaging_kernel` is how node i of a retrieval answers a change at each node.

    It is that of a linear retrieval with the habit known. `nodes` are those where the data hold
    at least one independent value per factor of e in size.
    """

    averaging_kernel: Floats
    nodes: slice

    @property
    def degrees_of_freedom(self) -> float:
        return float(np.trace(self.averaging_kernel))

    @property
    def range_um(self) -> tuple[float, float] | None:
        resolved = grid.NODES_UM[self.nodes]
        return (float(resolved[0]), float(resolved[-1])) if resolved.size else None

    @property
    def smallest_um(self) -> float:
        """Where the resolved sizes begin, which is between two nodes."""
        pair = slice(max(self.nodes.start - 1, 0), self.nodes.start + 1)
        per_factor_of_e = np.diag(self.averaging_kernel)[pair] / grid.STEP
        return float(np.interp(1, per_factor_of_e, grid.NODES_UM[pair]))


def resolution_of(problem: LinearProblem, ensemble: Ensemble) -> Resolution:
    habits = ensemble.weight @ ensemble.habits
    response = problem.response_to(np.pad(habits, (0, len(problem.response) - habits.size)))
    depths, scatterers = ensemble.central_depths, ensemble.central_scatterers
    # Smooth crystals send more light forward than their habit's outline does.
    fitted = np.einsum("smd,sd->m", problem.response[..., :-1], scatterers[:, :-1])
    response[:, :-1] *= np.linalg.norm(fitted) / np.linalg.norm(response[:, :-1] @ depths[:-1])
    change = np.full(depths.size, LEAST_CHANGE * grid.moment(0, 50) @ depths)
    change[-1] = depths.sum()
    information = (response * change).T @ (response * change)
    kernel = np.linalg.solve(information + np.eye(depths.size), information)[:-1, :-1]
    # The last node also stands for everything larger, so it is never resolved.
    return Resolution(kernel, _run_around_peak(np.diag(kernel)[:-1] / grid.STEP, least=1))


def _run_around_peak(values: Floats, least: float) -> slice:
    peak, failing = int(values.argmax()), np.flatnonzero(values < least)
    first = failing[failing <= peak].max(initial=-1) + 1
    return slice(int(first), int(failing[failing >= peak].min(initial=values.size)))
