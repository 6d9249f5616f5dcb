"""What kind of image a file is, by its first bytes."""

import re
from pathlib import Path
from typing import Literal

from aureole_retrieval.errors import InputError

Format = Literal["fits", "packed", "tiff", "raw", "display"]
DISPLAY_FORMAT = "a JPEG, PNG or the like is not proportional to light; use the raw file"

# Most raw formats are TIFF inside, and only their names tell them from a developed picture.
_RAW_SUFFIX = re.compile(
    r"\.(3fr|arw|cr[23w]|dcr|dng|erf|fff|iiq|k25|kdc|mef|mos|mrw|nef|nrw|orf|pef|raf|rw[2l]|sr[2fw])"
)
_SIGNATURES: dict[Format, bytes] = {
    "fits": rb"SIMPLE",
    "packed": rb"\x1f\x8b|BZh|\xfd7zXZ",
    "raw": rb"FUJIFILM|....ftypcrx|IIR[OS]|MMOR|IIU\0|\0MRM|II.\0..HEAP|II\*\0....CR",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "display": rb"\xff\xd8\xff|\x89PNG\r\n|....ftyp(hei|mif|avif)|RIFF....WEBP|GIF8",
}


def format_of(path: Path) -> Format | None:
    """`packed` may be FITS inside. `display` is a JPEG or the like, made for the eye."""
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            return None  # reading from a pipe would use it up, or wait for ever
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    found = next(
        (name for name, magic in _SIGNATURES.items() if re.match(magic, start, re.S)), None
    )
    return "raw" if found == "tiff" and _RAW_SUFFIX.fullmatch(path.suffix.lower()) else found
