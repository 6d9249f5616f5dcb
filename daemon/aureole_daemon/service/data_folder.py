"""Opening the data folder for a daemon."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from aureole_daemon.config import Config
from aureole_daemon.core.errors import BadInput
from aureole_daemon.storage.folder import claim_data_folder
from aureole_daemon.storage.queries.nights import holds_nights
from aureole_db import Store, StoreAway


@contextlib.contextmanager
def open_data_folder(data_dir: Path, config: Config, *, simulated: bool) -> Iterator[Store]:
    """A folder holds real or simulated nights, never both: they would share calibrations."""
    with (
        claim_data_folder(data_dir),
        Store.open(
            data_dir, config.storage.database_url, patient=True, site=config.site.name
        ) as store,
    ):
        with contextlib.suppress(StoreAway):
            if holds_nights(store, simulated=not simulated):
                held = "real" if simulated else "simulated"
                raise BadInput(f"{data_dir} holds {held} nights; give another folder with --data")
        yield store
