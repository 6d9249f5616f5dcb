"""A first look at a folder: which files are FITS, and what their headers say they are."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from aureole_daemon.config.observing import SiteConfig
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits import observation
from aureole_retrieval.fits.cards import Cards
from aureole_retrieval.fits.opening import main_image, open_fits
from aureole_retrieval.fits.reading import OWN_FILE_KEYWORD, RECORD_EXTENSION

_FITS_NAME = re.compile(r"[^.].*\.(fits?|fts|fz|gz|bz2|xz)", re.IGNORECASE)
_PACKED_OTHER = re.compile(r".*\.(csv|txt|log|tar|json)\.\w+", re.IGNORECASE)


@dataclass(frozen=True)
class SurveyedFile:
    """What the header of one file to import says.

    `kind` is light, dark, flat or bias. `exported` is a file that aureole wrote.
    """

    path: Path
    kind: str
    exported: bool
    simulated: bool
    time: datetime | None
    exposure_s: float | None
    shape: tuple[int, ...]
    filter: str | None
    target: str | None
    site: SiteConfig | None


def fits_files(folder: Path) -> list[Path]:
    """The FITS files in the folder and below it, hidden files apart."""
    if not folder.is_dir():
        raise BadInput(f"{folder} is not a folder; give the folder that holds the frames")
    paths = [
        path
        for path in sorted(folder.rglob("*"))
        if _FITS_NAME.fullmatch(path.name)
        and not _PACKED_OTHER.fullmatch(path.name)
        and not path.is_dir()
    ]
    if not paths:
        raise BadInput(f"{folder} holds no FITS files (.fits, .fit, .fts, .fz, .gz or .bz2)")
    return paths


def read_entry(path: Path, exposure_s: float | None) -> SurveyedFile:
    """Read a file's header. `exposure_s` overrides that of a light frame."""
    with open_fits(path) as units:
        image = main_image(units)
        cards, shape = Cards([image.header, units[0].header]), tuple(image.shape)
        # An editor may keep our keywords and drop our extensions.
        exported = cards.text(OWN_FILE_KEYWORD) is not None and RECORD_EXTENSION in units
        simulated = exported and image.header.get("SIMULATE") is True
    kind = observation.frame_kind(cards)
    if exposure_s is None or kind != "light":
        found = observation.exposure_s(cards)
        exposure_s = found.value if found else None
    start = observation.start_time(cards, exposure_s or 0)
    if kind == "light" and start is None:
        raise InputError(f"{path}: the header has no UTC date and time; use aureole retrieve on it")
    if kind == "light" and exposure_s is None:
        raise InputError(f"{path}: the header has no exposure time; give --exposure-s")
    name, target = observation.filter_name(cards), cards.text("OBJECT", "OBJNAME", "TARGET")
    return SurveyedFile(
        path,
        kind,
        exported,
        simulated,
        start.value if start else None,
        exposure_s,
        shape,
        name.value if name else None,
        target.value if target else None,
        _site(cards),
    )


def _site(cards: Cards) -> SiteConfig | None:
    if (place := observation.site(cards)) is None:
        return None
    name = cards.text("OBSERVAT", "SITENAME")
    where = dict(zip(("latitude_deg", "longitude_deg", "elevation_m"), place, strict=True))
    return SiteConfig.model_validate(where | ({"name": name.value} if name else {}))
