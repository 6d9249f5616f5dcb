"""How a device call fails."""


class DeviceError(Exception):
    """The device failed or answered nonsense. Trying again may help."""

    exit_code = 1


class DeviceTimeout(DeviceError):
    """The call missed its deadline."""


class ServerAway(DeviceError):
    """The server has gone, which says nothing of its devices. Asking again costs little."""


class DeviceBusy(DeviceError):
    """The device is taken up by a move and cannot answer yet. That is no sign of a fault."""


class NoValue(DeviceError):
    """The device is there, but has no answer to this in its present state."""


class DeviceRefused(DeviceError):
    """The device is well, but cannot or will not do this. Trying again will not help."""


class Unimplemented(DeviceRefused):
    """The driver has no such property or command."""


class BadAddress(Exception):
    """No device of this kind can be reached at an address like this."""

    exit_code = 2
