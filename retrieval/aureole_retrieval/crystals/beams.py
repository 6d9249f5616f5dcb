"""The light that a smooth prism lets straight through, by way of two parallel faces.

It leaves undeviated, and spreads only by the diffraction of its own beam, so it joins the forward
peak. The beams are added to each other and to the shadow's diffraction without interference.
"""

import numpy as np
from scipy.stats import qmc

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.chords import cut, uniform_rotations

_INDEX_OF_ICE = 1.31
_CUTS_PER_BEAM = 16


def mean_area(aspect: float) -> float:
    """Of the shadow of a hexagonal prism of width 1 and length `aspect`: its surface over 4."""
    return float(3 * np.sqrt(3) / 4 + 3 * aspect) / 4


def beam_overlap(aspect: float, lags: Floats, orientations: int) -> Floats:
    """The beams' autocorrelation over the shadow's area, averaged over orientation.

    At lag 0 it is the light that they hold over that which falls on the prism.
    """
    points = qmc.Sobol(4, seed=0).random(orientations)
    rotations = uniform_rotations(points)
    overlap = np.zeros(lags.size)
    for face in _faces(aspect):
        length, weight = _chords(np.einsum("oij,cj->oci", rotations, face), points[:, 3:])
        overlap += [weight @ np.maximum(length - lag, 0) for lag in lags]
    return overlap / orientations / mean_area(aspect)


def _faces(aspect: float) -> list[Floats]:
    """One of each pair of parallel faces, as its corners in order."""
    azimuth = np.arange(6) * np.pi / 3
    top = np.column_stack([np.cos(azimuth), np.sin(azimuth), np.full(6, aspect)]) / 2
    bottom = top * [1, 1, -1]
    return [top, *(np.array([top[i], top[i + 1], bottom[i + 1], bottom[i]]) for i in range(3))]


def _chords(face: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """The lengths of cuts across the beam that enters a face along z, and their weights.

    `face` is [orientation, corner, axis]. The beam is the part of the face whose rays meet the
    opposite one, which is its overlap with itself shifted by the rays' drift.
    """
    centre = face.mean(axis=1)
    thickness = 2 * np.linalg.norm(centre, axis=1, keepdims=True)
    inward = 2 * centre / thickness * np.sign(centre[:, 2:])
    outside = inward[:, 2:]
    inside = np.sqrt(1 - (1 - outside**2) / _INDEX_OF_ICE**2)
    drift = ([0, 0, 1] - outside * inward) / _INDEX_OF_ICE * thickness / inside
    entry, leaving = (each.mT[:, :2] for each in (face, face - drift[:, None]))
    spacing = np.ptp(entry[:, 1], axis=1, keepdims=True) / _CUTS_PER_BEAM
    cuts = entry[:, 1].min(axis=1, keepdims=True) + spacing * (np.arange(_CUTS_PER_BEAM) + offset)
    corners = np.arange(face.shape[1])
    edges = np.column_stack([corners, np.roll(corners, 1)])
    first, second = cut(entry, edges, cuts), cut(leaving, edges, cuts)
    length = np.nan_to_num(np.minimum(first[1], second[1]) - np.maximum(first[0], second[0]))
    weight = spacing * _transmittance(outside, inside) ** 2 + 0 * length
    return length[length > 0], weight[length > 0]


def _transmittance(cos_outside: Floats, cos_inside: Floats) -> Floats:
    """Of one face, for unpolarised light (Fresnel)."""
    n = _INDEX_OF_ICE
    across = (cos_outside - n * cos_inside) / (cos_outside + n * cos_inside)
    along = (n * cos_outside - cos_inside) / (n * cos_outside + cos_inside)
    return 1 - (across**2 + along**2) / 2
