"""Whether a folder is on the disk that it is meant to be on."""

import re
from pathlib import Path

DECLARED = Path("/etc/fstab")
MOUNTED = Path("/proc/self/mounts")
MOUNTING_PLACES = (Path("/mnt"), Path("/media"), Path("/run/media"))


def lacks_its_disk(folder: Path) -> bool:
    """Whether the folder is where a disk should be mounted, and none is.

    A disk is expected at each mount point of `/etc/fstab`, and somewhere in `/mnt` or `/media`.
    Without it, what is written there goes to the disk below, and nobody notices.
    """
    folder = folder.resolve()

    def above(points: list[Path]) -> list[Path]:
        return [point for point in points if folder.is_relative_to(point)]

    mounted = above(_mount_points(MOUNTED))
    expected = above([point.resolve() for point in (*_mount_points(DECLARED), *MOUNTING_PLACES)])
    return bool(mounted) and not all(
        any(point.is_relative_to(place) for point in mounted) for place in expected
    )


def _mount_points(table: Path) -> list[Path]:
    try:
        lines = table.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []
    rows = [line.split() for line in lines if not line.lstrip().startswith("#")]
    return [Path(_unescaped(row[1])) for row in rows if row[1:] and row[1].startswith("/")]


def _unescaped(field: str) -> str:
    """Both tables write a space as its octal code."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)
