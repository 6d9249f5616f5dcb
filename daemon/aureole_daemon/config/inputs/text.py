"""The one place where the bytes of a text file become text."""

import codecs
import re
from pathlib import Path

from aureole_daemon.core.errors import BadInput

MAX_TEXT_BYTES = 256 * 2**20
UNKNOWN_CHARACTER = "\ufffd"

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, limit_bytes: int = MAX_TEXT_BYTES) -> str:
    """The text, with plain line ends and no byte-order mark.

    A legacy code page does not say which one it is. Its characters are read where the Western and
    Central European pages agree, and are `UNKNOWN_CHARACTER` otherwise.
    """
    content = _read_bytes(path, limit_bytes)
    if content.startswith(_WORKBOOKS):
        raise BadInput(f"{path} is a workbook or an archive; save it as plain text, such as CSV")
    try:
        text = _decode(content)
    except UnicodeDecodeError as error:
        raise BadInput(f"{path} is damaged {error.encoding} text; save it as UTF-8") from error
    if "\0" in text and re.search("[\1-\6]", text):
        raise BadInput(f"{path} is not a text file")
    # Padding left by a crash or a fixed-width export, and the end-of-file mark of DOS.
    return re.sub("\r+\n|\r", "\n", re.sub("[\0\x1a\ufeff\u200b]", "", text))


def _read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        size_bytes = path.stat().st_size
        with path.open("rb") as file:
            # A pipe has no size.
            content = b"" if size_bytes > limit_bytes else file.read(size_bytes or limit_bytes + 1)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    if max(size_bytes, len(content)) > limit_bytes:
        raise BadInput(f"{path} is larger than the limit of {limit_bytes / 2**20:g} MiB")
    return content


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    start = content[:400]
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[0::2], "utf-16-be")):
        if high_bytes.count(0) > 0.35 * len(start) > start.count(0) - high_bytes.count(0):
            return content.decode(encoding)
    try:
        return content.decode()
    except UnicodeDecodeError:
        legacy = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
        return legacy.translate({byte: _agreed_character(byte) for byte in range(128, 256)})


def _agreed_character(byte: int) -> str:
    western, central = (bytes([byte]).decode(page, "replace") for page in ("cp1252", "cp1250"))
    # Below 0x91 the code pages of DOS and the Macintosh keep their common letters.
    return western if western == central and byte > 0x90 else UNKNOWN_CHARACTER
