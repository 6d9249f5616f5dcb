"""The files of one `aureole retrieve`, with flags laid over their headers."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aureole_retrieval
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.fits import FitsFrame, read_fits
from aureole_retrieval.fits.observation import frame_kind
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.result import Retrieval

_Files = list[tuple[Path, FitsFrame]]
_CHOICES = ("method", "habit", "habit_prior")
_OF_THE_CAMERA = ("pixel_scale_arcsec", "aperture_mm", "saturation_adu", "source_diameter_arcsec")


@dataclass(frozen=True)
class FrameSet:
    """The light, clear, dark and flat frames of one `aureole retrieve`."""

    frames: _Files
    clear: _Files
    dark: list[Frame]
    flat: list[Frame]

    @property
    def first(self) -> FitsFrame:
        return self.frames[0][1]

    def retrieve(self, choices: Mapping[str, Any]) -> dict[str, Any]:
        """The result as JSON, with `inputs` (each value and its source) and `notes`."""
        result = self._retrieval(choices).to_json()
        result["flags"] += self._recipe().get("site_flags", [])
        result["strictly_steady"] = self._recipe().get("strictly_steady")
        inputs = [_describe(path, file, "frame") for path, file in self.frames]
        inputs += [_describe(path, file, "clear") for path, file in self.clear]
        return result | {"inputs": inputs, "notes": self._notes(result)}

    def _retrieval(self, choices: Mapping[str, Any]) -> Retrieval:
        if any(file.stretched for _, file in self.frames + self.clear):
            frame, method = self.first.frame, choices.get("method", "forward")
            return Retrieval(
                method, "unusable", ("stretched",), frame.tau, frame.pixel_scale_arcsec
            )
        recipe = self._recipe()
        psf = None if self.clear else recipe.get("psf")
        stored = {k: v for k, v in recipe.get("settings", {}).items() if k in _CHOICES}
        stored["cloud_temperature_c"] = recipe.get("cloud_temperature_c")
        return aureole_retrieval.retrieve(
            [_with_masters(file, self.frames) for _, file in self.frames],
            clear=[_with_masters(file, self.frames) for _, file in self.clear],
            dark=self.dark,
            flat=self.flat,
            psf=psf and aureole_retrieval.Psf.from_json(psf),
            **{**stored, **choices},
        )

    def _recipe(self) -> dict[str, Any]:
        """How the daemon retrieved these frames, if it exported them."""
        record = self.first.record
        return (record.get("stack") if self.frames[1:] else None) or record.get("frame") or {}

    def _notes(self, result: Mapping[str, Any]) -> list[str]:
        notes = [note for _, file in self.frames + self.clear for note in file.notes]
        notes += [
            f"{path.name} was stretched for display: {file.stretched}. Use the linear original."
            for path, file in self.frames + self.clear
            if file.stretched
        ]
        for path, file in self.frames:
            if (kind := frame_kind(file.cards)) != "light":
                notes.append(f"The header of {path.name} calls it a {kind} frame.")
        if result["verdict"] == "ice" and result["tau_50_400"] is None:
            notes += self._what_absolute_values_need(result["diagnostics"].get("s0"))
        return list(dict.fromkeys(notes))

    def _what_absolute_values_need(self, s0: float | None) -> list[str]:
        frame = self.first.frame
        needs = {"--tau": frame.tau, "--exposure-s": frame.exposure_s}
        if s0 is None:
            needs["--s0, or --clear with a frame in which the star is not saturated"] = None
        needs["--aperture-mm"] = frame.aperture_mm
        lacking = [flag for flag, value in needs.items() if value is None]
        return [f"For absolute values give {'; '.join(lacking)}."] if lacking else []


def read_frame_set(
    frames: Sequence[Path],
    clear: Sequence[Path],
    dark: Sequence[Path],
    flat: Sequence[Path],
    each: Mapping[str, Sequence[float] | None],
    common: Mapping[str, float | None],
) -> FrameSet:
    """Read the files, with the flags laid over their headers.

    `each` holds flags given once or once per frame, and `common` those given once.
    """
    columns = {name: _per_frame(name, values, len(frames)) for name, values in each.items()}
    science = [
        (path, read_fits(path, **common, **{name: column[row] for name, column in columns.items()}))
        for row, path in enumerate(frames)
    ]
    camera = {name: common[name] for name in _OF_THE_CAMERA}
    if len(set(columns["wavelength_nm"])) == 1:
        camera["wavelength_nm"] = columns["wavelength_nm"][0]
    camera_only = camera | {"pixel_scale_arcsec": science[0][1].frame.pixel_scale_arcsec}
    darks = [_read_master(path, camera_only, "--dark", never=("flat",)) for path in dark]
    flats = [_read_master(path, camera_only, "--flat", never=("dark", "bias")) for path in flat]
    return FrameSet(
        science,
        [(path, _read_clear(path, camera, columns["exposure_s"][0])) for path in clear],
        darks,
        flats,
    )


def _per_frame(name: str, values: Sequence[float] | None, count: int) -> list[float | None]:
    if values and len(values) not in (1, count):
        raise BadInput(
            f"{flag_of(name)} is given {len(values)} times for {count} frame{'s' * (count > 1)}; "
            "give it once, or once per frame"
        )
    return [values[row % len(values)] if values else None for row in range(count)]


def _read_master(
    path: Path, camera: Mapping[str, float | None], flag: str, never: Sequence[str]
) -> Frame:
    file = read_fits(path, **camera)
    if (kind := frame_kind(file.cards)) in never:
        raise BadInput(f"{path} is given as {flag}, but its header calls it a {kind} frame")
    return file.frame


def _read_clear(path: Path, camera: dict[str, float | None], exposure_s: float | None) -> FitsFrame:
    """A clear frame is often a short one, so its own exposure time comes before the flag."""
    file = read_fits(path, **camera)
    if file.frame.exposure_s is None and exposure_s is not None:
        note = f"{path.name} has no exposure time, so --exposure-s is used for it too."
        file = read_fits(path, **camera, exposure_s=exposure_s)
        return dataclasses.replace(file, notes=[*file.notes, note])
    return file


def _with_masters(file: FitsFrame, others: _Files) -> Frame:
    """The frame with the masters that were exported with it.

    A file with none, such as a short or a clear frame, borrows from the first of its filter.
    """
    alike = (each for _, each in others if each.frame.wavelength_nm == file.frame.wavelength_nm)
    lenders = (each for each in (file, *alike) if each.dark or each.flat)
    lender = next((e for e in lenders if e.frame.pixels.shape == file.frame.pixels.shape), file)
    return dataclasses.replace(
        file.frame, dark=lender.dark, flat=lender.flat, tau_series=_tau_series(file)
    )


def _tau_series(file: FitsFrame) -> Sequence[float]:
    """As the daemon stored it with an exported frame."""
    frame, details = file.frame, file.record.get("row", {}).get("details", {})
    if not (frame.tau and frame.tau_variation):
        return ()
    return [frame.tau + each for each in details.get("tau_departures", ())]


def _describe(path: Path, file: FitsFrame, role: str) -> dict[str, Any]:
    values = {
        name: {
            "value": getattr(file.frame, name),
            "source": flag_of(name) if source == "given" else source,
        }
        for name, source in file.sources.items()
        if name != "pixels"
    }
    return {"file": str(path), "role": role, "colour": file.sources.get("pixels"), "values": values}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
