from tests.drivers.contract.accessories import AccessoriesContract
from tests.drivers.contract.camera import CameraContract
from tests.drivers.contract.mount import MountContract
from tests.drivers.contract.roof import RoofContract


class Contract(CameraContract, MountContract, RoofContract, AccessoriesContract):
    """Inherit from it in a file that has a fixture `backend`."""
