"""Ice crystal sizes from the aureoles of stars. Names load on first use, to keep imports quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aureole_retrieval.forward.clear import ClearSky
    from aureole_retrieval.forward.psf import Psf
    from aureole_retrieval.frames.frame import Frame
    from aureole_retrieval.frames.profile import RadialProfile, measure_profile
    from aureole_retrieval.frames.stack import group_by_tau, has_cloud_gradient
    from aureole_retrieval.pipeline import measure_clear_sky, measure_psf, retrieve
    from aureole_retrieval.radial.chain import retrieve_profiles
    from aureole_retrieval.radial.profile import RadianceProfile
    from aureole_retrieval.result import Retrieval

__all__ = [
    "ClearSky",
    "Frame",
    "Psf",
    "RadialProfile",
    "RadianceProfile",
    "Retrieval",
    "group_by_tau",
    "has_cloud_gradient",
    "measure_clear_sky",
    "measure_profile",
    "measure_psf",
    "retrieve",
    "retrieve_profiles",
]

_MODULES = {
    "Frame": "frames.frame",
    "RadialProfile": "frames.profile",
    "Retrieval": "result",
    "group_by_tau": "frames.stack",
    "has_cloud_gradient": "frames.stack",
    "measure_profile": "frames.profile",
    "ClearSky": "forward.clear",
    "measure_clear_sky": "pipeline",
    "Psf": "forward.psf",
    "measure_psf": "pipeline",
    "retrieve": "pipeline",
    "RadianceProfile": "radial.profile",
    "retrieve_profiles": "radial.chain",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
