"""Reading the configuration file again, while the night goes on."""

import asyncio
from collections.abc import Callable, Mapping
from pathlib import Path

from aureole_daemon.config import Config, load_config
from aureole_daemon.config.changes import Changes, changes_between
from aureole_daemon.config.editing import write_focal_lengths
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.text import one_line
from aureole_daemon.interlock.horizon import Horizon


class Reloader:
    """Nothing changes unless the whole file, and the horizon that it names, can be used."""

    def __init__(
        self,
        path: Path | None,
        config: Config,
        logbook: Logbook,
        take_up: Callable[[Changes, Horizon | None], None],
    ) -> None:
        self._path, self._config, self._logbook, self._take_up = path, config, logbook, take_up
        self._asked, self._turn = asyncio.Event(), asyncio.Lock()

    def ask(self) -> None:
        self._asked.set()

    async def run(self) -> None:
        while await self._asked.wait():
            self._asked.clear()
            try:
                await self.reload()
            except BadInput as problem:
                message = f"The configuration was not reloaded, and nothing has changed: {problem}"
                self._logbook.event("reload", one_line(message), "warning", refused=True)

    async def reload(self) -> None:
        async with self._turn:
            new = await asyncio.to_thread(load_config, self._file())
            horizon = await asyncio.to_thread(Horizon.of, new.safety)
            changes = changes_between(self._config, new)
            self._take_up(changes, horizon)
        said = [
            f"Changed: {', '.join(changes.applied)}."
            if changes.applied
            else "No key that applies at once has changed."
        ]
        if horizon:
            said.append("The horizon was read again.")
        if changes.need_a_restart:
            said.append(f"These wait for a restart: {', '.join(changes.need_a_restart)}.")
        self._logbook.event(
            "reload",
            f"The configuration was reloaded. {' '.join(said)}",
            "warning" if changes.need_a_restart else "info",
            applied=changes.applied,
            need_a_restart=changes.need_a_restart,
        )

    async def set_focal_lengths(self, lengths_mm: Mapping[str, float]) -> None:
        """In the file, so that it stays the one account of the instrument."""
        async with self._turn:
            await asyncio.to_thread(write_focal_lengths, self._file(), lengths_mm)
        await self.reload()

    def _file(self) -> Path:
        if self._path is None:
            raise BadInput("this simulation has no configuration file")
        return self._path
