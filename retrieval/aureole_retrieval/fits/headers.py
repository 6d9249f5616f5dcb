"""A first look at any image file, without its pixels."""

from dataclasses import dataclass
from pathlib import Path

from aureole_retrieval.fits.cards import Cards
from aureole_retrieval.fits.opening import main_image, open_fits
from aureole_retrieval.fits.photographs import exif
from aureole_retrieval.fits.photographs.formats import Format, format_of
from aureole_retrieval.fits.photographs.photograph import naming
from aureole_retrieval.fits.photographs.raw import raw_shape
from aureole_retrieval.fits.photographs.tiff import tiff_shape
from aureole_retrieval.fits.reading import OWN_FILE_KEYWORD, RECORD_EXTENSION


@dataclass(frozen=True)
class Header:
    """What a file says of itself. `exported` is a file that aureole wrote."""

    cards: Cards
    shape: tuple[int, ...]
    format: Format
    exported: bool = False
    simulated: bool = False


def read_header(path: Path) -> Header:
    if (found := format_of(path)) in ("raw", "tiff"):
        with naming(path):
            shape = (raw_shape if found == "raw" else tiff_shape)(path)
            return Header(Cards([exif.header_of(exif.read_tags(path))]), shape, found)
    with open_fits(path) as units:
        image = main_image(units)
        cards = Cards([image.header, units[0].header])
        # An editor may keep our keywords and drop our extensions.
        exported = cards.text(OWN_FILE_KEYWORD) is not None and RECORD_EXTENSION in units
        simulated = exported and image.header.get("SIMULATE") is True
        return Header(cards, tuple(image.shape), "fits", exported, simulated)
