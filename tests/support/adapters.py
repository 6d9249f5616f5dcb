"""The product's adapters, by role."""

from functools import partial

from aureole_drivers import remote
from aureole_drivers.roles import ROLES


def remote_as(role):
    """Makes that role's device from an address and a clock, as `remote.camera` makes a camera."""
    return partial(remote.device, ROLES[role].kind)
