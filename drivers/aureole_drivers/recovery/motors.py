"""What the mount and the roof share under supervision: commands that are made only once."""

from aureole_drivers.adapting.motion import Guard
from aureole_drivers.deadline import Deadline
from aureole_drivers.devices import Mount, Roof
from aureole_drivers.errors import DeviceBusy, DeviceError, DeviceRefused, DeviceTimeout
from aureole_drivers.recovery.supervisor import READ_S, Action, Supervised
from aureole_drivers.recovery.watch import watched

MOVE_S = 300.0
COMMAND_S = 30.0
_LAST_CHANCE_S = 5.0


def _never_overruled() -> None:
    pass


class SupervisedMotors(Supervised):
    """The base of devices that can do harm by moving. Whoever gives a command counts its tries.

    A command is never repeated here: an abort may be a toggle button, and a second park a stop.
    While one is under way, readings that fail leave the connection and the power alone. Whether a
    move has really arrived is for the caller to judge, from later readings.
    """

    # Nothing can be made safe while these cannot be read.
    longest_wait_s = 3.0

    _device: Mount | Roof
    _commands = 0

    def _is_moving(self) -> bool:
        return self._commands > 0

    def _is_old_and_idle(self) -> bool:
        """Never: these send no frames, and a motor may be running."""
        return False

    async def _move(
        self, what: str, move: Action[None], guard: Guard, urgent: bool = False
    ) -> None:
        await self._command(what, MOVE_S, watched(move, self._device.state), guard, urgent)

    async def _command(
        self,
        what: str,
        seconds: float,
        action: Action[None],
        guard: Guard = _never_overruled,
        urgent: bool = False,
    ) -> None:
        """One attempt. Its failure counts against the device only if that no longer answers."""
        if not self._ready:
            await self._become_ready(urgent)
        guard()
        connection = self._connections
        self._commands += 1
        try:
            with Deadline(seconds, what):
                await action()
        except (DeviceRefused, DeviceBusy):
            raise
        except DeviceError as error:
            guard()
            if not await self._still_answers(error):
                self._give_up(connection, error)
            raise
        finally:
            self._commands -= 1
        self._note_success()

    async def _still_answers(self, failure: DeviceError) -> bool:
        has_waited = isinstance(failure, DeviceTimeout)
        try:
            with Deadline(_LAST_CHANCE_S if has_waited else READ_S, "an answer"):
                await self._device.state()
        except DeviceError as error:
            return isinstance(error, DeviceBusy)
        return True
