"""The pictures of searches that found no star, as files in the data folder."""

import contextlib
from pathlib import Path

from aureole_daemon.instrument.picture import Picture

KEPT = 100
NAME_PATTERN = r"^\d{8}T\d{6}Z$"


def search_picture(data_dir: Path, name: str) -> Path:
    return data_dir / "searches" / f"{name}.png"


def keep_search_picture(data_dir: Path, picture: Picture) -> str | None:
    """Its name, unless the disk would not take it. The oldest make way. It blocks."""
    name = f"{picture.ended_at:%Y%m%dT%H%M%SZ}"
    path = search_picture(data_dir, name)
    try:
        path.parent.mkdir(exist_ok=True)
        others = sorted(other for other in path.parent.glob("*.png") if other != path)
        for old in others[: 1 - KEPT]:
            old.unlink()
        path.write_bytes(picture.png)
    except OSError:
        with contextlib.suppress(OSError):
            path.unlink()
        return None
    return name
