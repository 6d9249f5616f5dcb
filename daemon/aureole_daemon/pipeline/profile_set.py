"""The radial profiles of one `aureole retrieve`, with flags laid over what their files say."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aureole_daemon.config.inputs.profiles import ProfileTable, read_profile_table
from aureole_daemon.config.inputs.stated import Stated
from aureole_daemon.core.errors import BadInput
from aureole_daemon.pipeline.frame_set import FrameSet, flag_of
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits.photographs.formats import format_of
from aureole_retrieval.radial.chain import retrieve_profiles
from aureole_retrieval.radial.profile import MEAN_DIAMETER_ARCSEC, RadianceProfile, Source
from aureole_retrieval.radial.rings import rings_of

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".asc", ".prn", "")
_OF_THE_PROFILE = (
    "tau", "tau_sigma", "s0", "wavelength_nm", "source_diameter_arcsec", "photometry_radius_arcsec",
)  # fmt: skip
_WIDEST_PLANET_ARCSEC = 600.0
_UNSTEADY = "The fit of profiles takes τ as steady, and makes no use of --tau-variation."
_NOTES = {
    "may_be_droplets": "Few particles are surely above 50 µm, and diffraction cannot tell ice "
    "from water: this may be a cloud of droplets.",
    "errors_assumed": "A profile has no errors, so its scatter gives them, as 2 % or more.",
    "calibration_mismatch": "The aureole does not fit τ and S0. Is S0 in the unit of the radiance "
    "times a steradian, and τ along the line of sight?",
}


@dataclass(frozen=True, eq=False)
class GivenProfile:
    """A profile, with the entries of `inputs` and the notes that say where it came from."""

    name: str
    profile: RadianceProfile
    inputs: list[dict[str, Any]]
    notes: list[str]


def is_profile(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES and format_of(path) is None


def read_profile(
    path: Path, flags: Mapping[str, Any], stated: Stated, clear: Path | None
) -> GivenProfile:
    """`flags` are named as the fields of `RadianceProfile` and of `Frame`."""
    table = read_profile_table(path, stated, flags["pixel_scale_arcsec"])
    known = {name: (value, "the file") for name, value in table.values.items()}
    known |= {
        name: (flags[name], flag_of(name)) for name in _OF_THE_PROFILE if flags[name] is not None
    }
    if table.values.get("s0") == 1 and flags["s0"] not in (None, 1):
        raise BadInput(f"{path} has its radiance over S0 already; leave out --s0, or give 1 for it")
    diameter_arcsec = known.get("source_diameter_arcsec", (None,))[0]
    source, origin = _source(table, flags["source"], diameter_arcsec)
    if source == "star":
        known.pop("source_diameter_arcsec", None)
    elif source in MEAN_DIAMETER_ARCSEC and not diameter_arcsec:
        known["source_diameter_arcsec"] = MEAN_DIAMETER_ARCSEC[source], "assumed"
    known.setdefault("wavelength_nm", (RadianceProfile.wavelength_nm, "assumed"))
    fields = {name: value for name, (value, _) in known.items()} | {"source": source}
    profile, inputs = _profile(table, fields, flags), []
    if clear:
        sky = read_profile_table(clear, stated, flags["pixel_scale_arcsec"])
        profile = dataclasses.replace(profile, clear=_profile(sky, fields, flags))
        inputs.append(_describe(clear, "clear", sky, {}))
    try:
        rings_of(profile)
    except InputError as error:
        raise BadInput(f"{path}: {error}") from error
    inputs.insert(0, _describe(path, "profile", table, known | {"source": (source, origin)}))
    notes = [_UNSTEADY] * bool(flags["tau_variation"])
    doubt = f"{path.name} is taken to be of the source '{source}'; if it is not, give --source."
    return GivenProfile(path.name, profile, inputs, notes + [doubt] * (origin == "assumed"))


def _source(table: ProfileTable, flag: Source | None, arcsec: float | None) -> tuple[Source, str]:
    if named := flag or table.source:
        return named, "--source" if flag else "the file"
    if arcsec is None:  # only a wide disc keeps an instrument so far from the centre
        is_wide = np.abs(table.angle_deg).min() > MEAN_DIAMETER_ARCSEC["sun"] / 7200
        return "sun" if is_wide else "star", "assumed"
    return "sun" if arcsec > _WIDEST_PLANET_ARCSEC else "planet" if arcsec else "star", "assumed"


def _profile(
    table: ProfileTable, fields: dict[str, Any], flags: Mapping[str, Any]
) -> RadianceProfile:
    """With the exposure and aperture, counts become a rate per area, as S0 is for frames."""
    area_m2 = math.pi * (flags["aperture_mm"] / 2000) ** 2 if flags["aperture_mm"] else 1
    has_own_s0 = "s0" in table.values and fields.get("s0") == table.values["s0"]
    scale = 1 if has_own_s0 else 1 / (flags["exposure_s"] or 1) / area_m2
    sigma = None if table.sigma is None else table.sigma * scale
    return RadianceProfile(
        table.angle_deg, table.radiance * scale, sigma, width_deg=table.width_deg, **fields
    )


def _describe(
    path: Path, role: str, table: ProfileTable, known: Mapping[str, tuple[Any, str]]
) -> dict[str, Any]:
    values = {name: {"value": value, "source": source} for name, (value, source) in known.items()}
    return {"file": str(path), "role": role, "understood": table.understood, "values": values}


def profile_of_frames(files: FrameSet, choices: Mapping[str, Any]) -> GivenProfile:
    """A star's frames as one more profile: their rings, less what their own fit gives the lens."""
    frames, name = [file.frame for _, file in files.frames], files.frames[0][0].name
    if len({(frame.wavelength_nm, frame.pixel_scale_arcsec) for frame in frames}) > 1:
        raise BadInput("beside a profile, give frames of one filter and one pixel scale")
    alone = files.retrieve(choices)
    if alone["verdict"] == "unusable":
        raise BadInput(
            f"{name} is unusable ({', '.join(alone['flags'])}); retrieve it alone to see why"
        )
    frame = max(frames, key=lambda frame: frame.exposure_s or 0)
    rings = {key: np.array(values, float) for key, values in alone["profile"].items()}
    exposure = (frame.exposure_s or 0) * (frame.collecting_area_m2 or 0)
    scale = math.radians(frame.pixel_scale_arcsec / 3600) ** -2 / (exposure or 1)
    profile = RadianceProfile(
        rings["angle_deg"],
        scale * (rings["measured"] - rings["psf"]),
        scale * rings["sigma"],
        "planet" if frame.source_diameter_arcsec else "star",
        frame.source_diameter_arcsec,
        frame.wavelength_nm,
        alone["tau"],
        frame.tau_sigma,
        alone["diagnostics"].get("s0") if exposure else None,
        frame.s0_relative_sigma,
    )
    return GivenProfile(name, profile, alone["inputs"], alone["notes"])


def retrieve_together(
    given: Sequence[GivenProfile], choices: Mapping[str, Any], airmass: float | None
) -> dict[str, Any]:
    """The result as JSON, with `inputs` (each value and its source) and `notes`."""
    if choices.get("method") == "paper":
        raise BadInput("the paper's chain works on frames only; leave out --method")
    habits = {name: choices.get(name) for name in ("habit", "habit_prior")}
    result = retrieve_profiles([each.profile for each in given], **habits).to_json()
    if airmass:
        depths = [key for key in result if key.startswith("tau") and result[key] is not None]
        result["diagnostics"]["vertical"] = {key: result[key] / airmass for key in depths}
    notes = [note for each in given for note in each.notes]
    notes += [note for flag, note in _NOTES.items() if flag in result["flags"]]
    if choices.get("cloud_temperature_c") is not None:
        notes.append("The fit of profiles makes no use of the cloud's temperature.")
    if result["psd"] and result["psd"]["tau"] is None:
        notes.append(
            "For absolute values give --tau and --s0, or a profile that includes the disc."
        )
    elif result["psd"] and given[1:]:
        leading = given[result["diagnostics"]["line_of_sight"]]
        notes.append(f"Optical depths are along the line of sight of {leading.name}.")
    inputs = [entry for each in given for entry in each.inputs]
    return result | {"inputs": inputs, "notes": list(dict.fromkeys(notes))}
