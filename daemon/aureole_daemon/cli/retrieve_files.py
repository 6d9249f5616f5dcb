"""The files of `aureole retrieve`, sorted into frames and profiles, each with its own flags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aureole_daemon.config.inputs.stated import NOTHING, Stated
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.plurals import counted
from aureole_daemon.pipeline import profile_set
from aureole_daemon.pipeline.frame_set import FrameSet, flag_of, read_frame_set
from aureole_daemon.pipeline.profile_set import GivenProfile, is_profile
from aureole_retrieval.fits.observation import iso_speed, same_gain


@dataclass(frozen=True)
class Files:
    """What the command was given. `each` holds flags given once or once per file, and `common`
    those given once."""

    paths: Sequence[Path]
    clear: Sequence[Path]
    dark: Sequence[Path]
    flat: Sequence[Path]
    each: Mapping[str, Sequence[Any] | None]
    common: Mapping[str, float | None]
    stated: Stated

    def read(self) -> tuple[FrameSet | None, list[GivenProfile]]:
        tables = [row for row, path in enumerate(self.paths) if is_profile(path)]
        images = [row for row in range(len(self.paths)) if row not in tables]
        clear_tables = [path for path in self.clear if is_profile(path)]
        clear_images = [path for path in self.clear if path not in clear_tables]
        if not tables and (clear_tables or self.each["source"] or self.stated != NOTHING):
            raise BadInput("--source, a table's flags and a --clear table are for profiles only")
        if not images and (clear_images or self.dark or self.flat or self.common["saturation_adu"]):
            raise BadInput(
                "--dark, --flat, --saturation-adu and a --clear image are for frames only"
            )
        if clear_tables and len(clear_tables) != len(tables):
            raise BadInput("give one --clear table for each profile, in their order, or none")
        flags = [self._flags(row, "file" if tables else "frame") for row in range(len(self.paths))]
        of_camera = dict.fromkeys(("exposure_s", "aperture_mm") if images else ())
        profiles = [
            profile_set.read_profile(
                self.paths[row],
                {**self.common, **flags[row], **of_camera},
                self.stated,
                clear_tables[place] if clear_tables else None,
            )
            for place, row in enumerate(tables)
        ]
        return self._frames(images, flags, clear_images) if images else None, profiles

    def _flags(self, row: int, noun: str) -> dict[str, Any]:
        for name, values in self.each.items():
            if values and len(values) not in (1, len(self.paths)):
                raise BadInput(
                    f"{flag_of(name)} is given {len(values)} times for "
                    f"{counted(len(self.paths), noun)}; give it once, or once per {noun}"
                )
        return {name: v[row % len(v)] if v else None for name, v in self.each.items()}

    def _frames(self, rows: list[int], flags: list[dict[str, Any]], clear: list[Path]) -> FrameSet:
        each = {name: [flags[row][name] for row in rows] for name in self.each if name != "source"}
        diameters = set(each.pop("source_diameter_arcsec"))
        if len(diameters) > 1:
            raise BadInput("frames must be of one source; give them one --source-diameter-arcsec")
        common = {**self.common, "source_diameter_arcsec": diameters.pop()}
        paths = [self.paths[row] for row in rows]
        files = read_frame_set(paths, clear, self.dark, self.flat, each, common)
        s0s = {file.frame.s0 for _, file in files.frames}
        sharing_s0 = files.frames + (files.clear if s0s == {None} else [])
        if len(s0s) == 1 and not same_gain(*(iso_speed(file.cards) for _, file in sharing_s0)):
            raise BadInput("the frames differ in ISO speed, so no one S0 suits them; use one speed")
        return files
