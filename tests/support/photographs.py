"""TIFF and DNG files with EXIF, laid out byte by byte from the TIFF 6 and DNG 1.4 standards."""

import struct
from fractions import Fraction

import numpy as np

BAYER = [[0, 1], [1, 2]]
X_TRANS = [
    [1, 1, 0, 1, 1, 2], [1, 1, 2, 1, 1, 0], [2, 0, 1, 0, 2, 1],
    [1, 1, 2, 1, 1, 0], [1, 1, 0, 1, 1, 2], [0, 2, 1, 2, 0, 1],
]  # fmt: skip
BLACK, WHITE = 512, 16000
TAGS = {
    "exposure_s": 0x829A, "stop": 0x829D, "iso": 0x8827, "time": 0x9003, "zone": 0x9011,
    "focal_mm": 0x920A, "fraction": 0x9291, "width": 0xA002, "height": 0xA003,
    "per_unit": 0xA20E, "unit": 0xA210, "equivalent_mm": 0xA405,
}  # fmt: skip
# 21.6 µm pixels behind 200 mm are 22.28″.
EXIF = {
    "exposure_s": 30.0, "stop": 2.8, "iso": 400, "time": "2024:01:14 21:00:00", "zone": "-05:00",
    "focal_mm": 200.0, "per_unit": 25.4 / 0.0216, "unit": 2,
}  # fmt: skip


def _field(value):
    """Its type, its count and its bytes."""
    if isinstance(value, str):
        return 2, len(value) + 1, value.encode() + b"\0"
    if isinstance(value, bytes):
        return (1 if len(value) < 100 else 7), len(value), value
    values = value if isinstance(value, list) else [value]
    if isinstance(values[0], float):
        ratios = [Fraction(each).limit_denominator(10_000).as_integer_ratio() for each in values]
        return 5, len(values), b"".join(struct.pack("<II", *ratio) for ratio in ratios)
    kind, code = (3, "H") if max(values) < 2**16 else (4, "I")
    return kind, len(values), struct.pack(f"<{len(values)}{code}", *values)


def directory(tags, start):
    entries, extra = b"", b""
    for tag, value in sorted(tags.items()):
        kind, count, content = _field(value)
        if len(content) > 4:
            place = start + 6 + 12 * len(tags) + len(extra)
            extra, content = extra + content + b"\0" * (len(content) % 2), struct.pack("<I", place)
        entries += struct.pack("<HHI4s", tag, kind, count, content)
    return struct.pack("<H", len(tags)) + entries + bytes(4) + extra


def exif_tags(**changes):
    return {TAGS[name]: value for name, value in (EXIF | changes).items() if value is not None}


def write_tiff(path, pixels, extra=(), gps=None, **changes):
    colours = 1 if pixels.ndim == 2 else pixels.shape[2]
    content = pixels.astype("<u2").tobytes()
    tags = {
        256: pixels.shape[1], 257: pixels.shape[0], 258: [16] * colours, 259: 1,
        262: 1 if colours == 1 else 2, 273: 8, 277: colours, 278: pixels.shape[0],
        279: len(content),
    } | dict(extra)  # fmt: skip
    for pointer, inner in ((0x8769, exif_tags(**changes)), (0x8825, gps)):
        if inner:
            tags[pointer] = 8 + len(content)
            content += directory(inner, tags[pointer])
    start = 8 + len(content)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(b"II*\0" + struct.pack("<I", start) + content + directory(tags, start))
    return path


def write_dng(path, green, pattern=BAYER, **changes):
    """Red and blue see half and a third of what green does."""
    side = len(pattern)
    rows, columns = np.indices(green.shape) % side
    counts = BLACK + green * np.array([0.5, 1, 0.33])[np.array(pattern)[rows, columns]]
    extra = {
        254: 0, 262: 32803, 271: "Maker", 272: "Model", 33421: [side, side],
        33422: bytes(np.ravel(pattern).tolist()), 50706: b"\1\4\0\0", 50708: "Maker Model",
        50714: BLACK, 50717: WHITE,
    }  # fmt: skip
    return write_tiff(path, np.rint(counts.clip(0, WHITE)), extra, **changes)
