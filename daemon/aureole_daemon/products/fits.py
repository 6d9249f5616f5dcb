"""A stored frame as a FITS file that holds all that its retrieval needs.

The image is in the primary unit, under the keywords that capture programs use. The extensions DARK
and FLAT hold the masters, and RECORD holds JSON: the frame's row, the PSF and the settings.
"""

import io
import json
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from aureole_daemon import __version__
from aureole_daemon.core.errors import BadInput
from aureole_daemon.pipeline.archive.records import UNKNOWN_SITE, describe, masters_used
from aureole_daemon.pipeline.retrieving import science_frame
from aureole_daemon.products.atomic import atomic_path
from aureole_daemon.storage.queries.frames import get_frame_row
from aureole_daemon.storage.queries.nights import find_night
from aureole_db import Store
from aureole_db.models import Night, StoredFrame
from aureole_retrieval.arrays import Pixels
from aureole_retrieval.fits.reading import FRAME_KEYWORDS, OWN_FILE_KEYWORD, RECORD_EXTENSION

_Card = tuple[str, Any, str]

_IMAGE_TYPES = {"dark": "Dark Frame", "flat": "Flat Field"}
_LONGEST_TEXT = 66


def frame_as_fits(store: Store, frame: StoredFrame) -> bytes:
    pixels = store.pixels(frame.id)
    if pixels is None:
        raise BadInput(f"frame {frame.id} has no pixels")
    night = find_night(store, frame.night)
    cards = [*_exposure_cards(frame, pixels), *_pointing_cards(frame), *_origin_cards(frame, night)]
    units = [fits.PrimaryHDU(pixels, _header(cards))]
    masters = masters_used(store, frame, pixels.shape)
    for kind, (row, cut) in masters.items():
        units.append(fits.ImageHDU(cut, _header(_exposure_cards(row, cut)), name=kind.upper()))
    text = json.dumps(describe(store, frame, night, {k: row for k, (row, _) in masters.items()}))
    column = fits.Column("JSON", f"{len(text)}A", array=np.array([text]))
    units.append(fits.BinTableHDU.from_columns([column], name=RECORD_EXTENSION))
    whole = fits.HDUList(units)
    whole.update_extend()
    for unit in whole:
        unit.add_checksum(when="checksum")  # The default comment is the time, which would vary.
    file = io.BytesIO()
    whole.writeto(file)
    return file.getvalue()


def export_frame(store: Store, frame_id: int, folder: Path) -> Path:
    """Write one frame as a FITS file.

    Accepted aureole frames go into `folder`, and each other kind into a folder within.
    """
    frame = get_frame_row(store, frame_id)
    kind = frame.kind if frame.accepted else "rejected"
    name = f"{kind}_{frame.time:%Y%m%dT%H%M%S}Z_{frame.id}.fits"
    path = folder / name if kind == "aureole" else folder / kind / name
    with atomic_path(path) as partial:
        partial.write_bytes(frame_as_fits(store, frame))
    return path


def _exposure_cards(frame: StoredFrame, pixels: Pixels) -> Iterator[_Card]:
    start = frame.time.astimezone(UTC).replace(tzinfo=None)
    yield "DATE-OBS", start.isoformat(timespec="microseconds"), "start of the exposure"
    yield "TIMESYS", "UTC", ""
    yield "IMAGETYP", _IMAGE_TYPES.get(frame.kind, "Light Frame"), ""
    yield "BUNIT", "adu", ""
    values = science_frame(frame, pixels) if frame.pixel_scale_arcsec else frame
    for name, (key, comment) in FRAME_KEYWORDS.items():
        yield key, getattr(values, name, None), comment
    yield "XBINNING", frame.binning, ""
    yield "YBINNING", frame.binning, ""
    yield "XORGSUBF", frame.origin_x, "[binned pixels] origin of the subframe"
    yield "YORGSUBF", frame.origin_y, "[binned pixels] origin of the subframe"
    yield "CCD-TEMP", frame.temperature_c, "[Celsius] sensor temperature"


def _pointing_cards(frame: StoredFrame) -> Iterator[_Card]:
    yield "OBJECT", frame.target, ""
    yield "CENTALT", frame.altitude_deg, "[deg] altitude"
    yield "CENTAZ", frame.azimuth_deg, "[deg] azimuth, from north through east"


def _origin_cards(frame: StoredFrame, night: Night | None) -> Iterator[_Card]:
    if night and night.site_name != UNKNOWN_SITE:
        yield "OBSERVAT", night.site_name, ""
        yield "SITELAT", night.latitude_deg, "[deg] north positive"
        yield "SITELONG", night.longitude_deg, "[deg] east positive"
        yield "SITEELEV", night.elevation_m, "[m] above sea level"
    yield "SIMULATE", night and night.simulated, "made by a simulator, not observed"
    yield "ACCEPTED", frame.accepted, "passed the gate"
    yield "STEADY", frame.strictly_steady, "would pass the strict gate of the paper"
    yield "REASON", frame.reason, ""
    yield "FRAMEID", frame.id, "in the store that exported it"
    yield "CREATOR", f"aureole {__version__}", ""
    yield OWN_FILE_KEYWORD, 1, "version of this file layout"


def _header(cards: Iterator[_Card] | list[_Card]) -> fits.Header:
    return fits.Header([_card(*card) for card in cards if card[1] is not None])


def _card(key: str, value: Any, comment: str) -> fits.Card:
    if isinstance(value, float):
        # Every digit: astropy would round to 20 characters, and the retrieval would differ.
        return fits.Card.fromstring(f"{key:8}= {float(value)!r:>20}".upper() + f" / {comment[:43]}")
    if isinstance(value, str):
        value = value.encode("unicode_escape").decode()[:_LONGEST_TEXT]
        value = value[: _LONGEST_TEXT - value.count("'")]
    return fits.Card(key, value, comment)
