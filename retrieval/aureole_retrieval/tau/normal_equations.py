"""Linear least squares in named unknowns, so that separate measurements can be added up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from aureole_retrieval.arrays import Floats


@dataclass(frozen=True, eq=False)
class Equations:
    """Normal equations, `matrix` · unknowns = `vector`: all that some measurements have shown."""

    names: tuple[str, ...] = ()
    matrix: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    vector: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def direct(cls, measured: Mapping[str, tuple[float, float]]) -> "Equations":
        """From a value and its σ for each unknown."""
        values, sigmas = np.reshape(list(measured.values()), (-1, 2)).T
        return cls(tuple(measured), np.diag(sigmas**-2.0), values / sigmas**2)

    def __add__(self, other: "Equations") -> "Equations":
        place = {name: i for i, name in enumerate(dict.fromkeys(self.names + other.names))}
        matrix, vector = np.zeros((len(place), len(place))), np.zeros(len(place))
        for part in (self, other):
            rows = np.array([place[name] for name in part.names], dtype=int)
            matrix[rows[:, None], rows] += part.matrix
            vector[rows] += part.vector
        return Equations(tuple(place), matrix, vector)

    def eliminating(self, names: Sequence[str]) -> "Equations":
        """What remains known of the other unknowns, whatever the values of these."""
        gone = np.isin(self.names, names)
        coupling = self.matrix[gone][:, ~gone]
        share = np.linalg.solve(self.matrix[gone][:, gone], coupling).T
        return Equations(
            tuple(name for name in self.names if name not in names),
            self.matrix[~gone][:, ~gone] - share @ coupling,
            self.vector[~gone] - share @ self.vector[gone],
        )

    def solve(self) -> tuple[Floats, Floats]:
        """The unknowns in the order of `names`, and their covariance."""
        covariance = np.linalg.inv(self.matrix).astype(float)
        return covariance @ self.vector, covariance
