"""A first look at a folder: which files are frames, and what their headers say they are."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from aureole_daemon.config.observing import SiteConfig
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits import observation
from aureole_retrieval.fits.cards import Cards
from aureole_retrieval.fits.headers import read_header
from aureole_retrieval.fits.photographs.formats import DISPLAY_FORMAT, format_of

# A file so named is meant as a frame, so that it is a problem if it is none.
_FRAME_NAME = re.compile(r".*\.(fits?|fts|fz|tiff?|dng|cr[23]|nef|arw)", re.IGNORECASE)
_PACKED_OTHER = re.compile(r".*\.(tgz|(csv|txt|log|tar|json)\.\w+)", re.IGNORECASE)
_KIND_IN_NAME = re.compile(r"(?:^|[\W\d_])(dark|flat|bias|offset|light)(?:e?s)?(?:$|[\d_ .-])")


@dataclass(frozen=True)
class SurveyedFile:
    """What the header of one file to import says.

    `kind` is light, dark, flat or bias. `exported` is a file that aureole wrote.
    """

    path: Path
    format: str
    kind: str
    exported: bool
    simulated: bool
    time: datetime | None
    exposure_s: float | None
    iso_speed: float | None
    shape: tuple[int, ...]
    filter: str | None
    target: str | None
    site: SiteConfig | None


def files_in(folder: Path) -> Iterator[tuple[Path, str | None]]:
    """Everything in the folder and below it, with the reason if it cannot be a frame."""
    if not folder.is_dir():
        raise BadInput(f"{folder} is not a folder; give the folder that holds the frames")
    closed: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=closed.append):
        folders.sort()
        for path in (Path(parent, name) for name in folders):
            if path.is_symlink():
                yield path, "a link to a folder, which is not followed"
        for path in (Path(parent, name) for name in sorted(names)):
            yield path, _why_no_frame(path)
    yield from ((Path(error.filename), f"cannot be opened: {error.strerror}") for error in closed)


def _why_no_frame(path: Path) -> str | None:
    if path.name.startswith("."):
        return "a hidden file"
    try:
        found = format_of(path)
    except InputError:
        return None  # reading it will say why
    if found == "display":
        return DISPLAY_FORMAT
    meant = _FRAME_NAME.fullmatch(path.name) and path.is_file()
    is_frame = (found or meant) and not _PACKED_OTHER.fullmatch(path.name)
    return None if is_frame else "not a FITS, TIFF or raw image"


def read_entry(path: Path, exposure_s: float | None, camera_zone: tzinfo | None) -> SurveyedFile:
    """Read a file's header. `exposure_s` overrides that of a light frame.

    `camera_zone` is that of a photograph whose EXIF has none.
    """
    header = read_header(path)
    cards, is_fits = header.cards, header.format == "fits"
    kind = observation.frame_kind(cards) if is_fits else _kind_by_name(path)
    if exposure_s is None or kind != "light":
        found = observation.exposure_s(cards)
        exposure_s = found.value if found else None
    start = observation.start_time(cards, exposure_s or 0)
    time = start.value if start else None
    if time is None and not is_fits and (clock := cards.text("DATE-LOC")):
        if camera_zone is None and kind == "light":
            raise InputError(f"{path}: its EXIF has no time zone; give --camera-time-zone")
        time = (
            datetime.fromisoformat(clock.value).replace(tzinfo=camera_zone or UTC).astimezone(UTC)
        )
    if kind == "light" and time is None:
        raise InputError(f"{path}: the header has no UTC date and time; use aureole retrieve on it")
    if kind == "light" and exposure_s is None:
        raise InputError(f"{path}: the header has no exposure time; give --exposure-s")
    name, target = observation.filter_name(cards), cards.text("OBJECT", "OBJNAME", "TARGET")
    return SurveyedFile(
        path,
        header.format,
        kind,
        header.exported,
        header.simulated,
        time,
        exposure_s,
        observation.iso_speed(cards),
        header.shape,
        name.value if name else None,
        target.value if target else None,
        _site(cards),
    )


def _kind_by_name(path: Path) -> str:
    """A photograph cannot say what it is, so its name or its folder's does, as in `darks/`."""
    found = _KIND_IN_NAME.search(path.stem.lower()) or _KIND_IN_NAME.fullmatch(
        path.parent.name.lower()
    )
    return found[1].replace("offset", "bias") if found else "light"


def _site(cards: Cards) -> SiteConfig | None:
    if (place := observation.site(cards)) is None:
        return None
    name = cards.text("OBSERVAT", "SITENAME")
    where = dict(zip(("latitude_deg", "longitude_deg", "elevation_m"), place, strict=True))
    return SiteConfig.model_validate(where | ({"name": name.value} if name else {}))
