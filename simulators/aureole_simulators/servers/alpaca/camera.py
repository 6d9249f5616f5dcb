"""A camera over Alpaca."""

import math

import numpy as np
from numpy.typing import NDArray

from aureole_drivers.clock import monotonic
from aureole_drivers.devices import ExposureRequest, Image, Region
from aureole_simulators.devices.camera import MAX_EXPOSURE_S, MAX_GAIN, MAX_OFFSET, SimulatedCamera
from aureole_simulators.servers.alpaca.device import AlpacaDevice, AscomError, Code, Parameters

_IDLE, _EXPOSING, _DOWNLOADING, _ERROR = 0, 2, 4, 5
_MONOCHROME = 0
_GAINS = ("High", "Low", "Auto")


class AlpacaCamera(AlpacaDevice):
    interface_version = 3
    lacking = """bayeroffsetx bayeroffsety ccdtemperature cooleron coolerpower fastreadout gain
        gainmax gainmin gains heatsinktemperature imagearrayvariant ispulseguiding offset offsetmax
        offsetmin offsets percentcompleted pulseguide setccdtemperature stopexposure
        subexposureduration"""

    def __init__(self, camera: SimulatedCamera) -> None:
        super().__init__(camera)
        self._camera, self._exposing, self._ends_s = camera, self._job(), math.inf
        camera.settings = None
        self._image: Image | None = None
        self._ready, self._restarts, self._target_c = False, 0, 0.0
        self._modes = ["High Quality", "Fast"] if camera.model.gains else ["Normal"]
        self._settings = self._default_settings()
        camera.when_another_client_bins(self._bin_for_another_client)
        self._describe()
        self._gets |= {
            "camerastate": self._state,
            "imageready": self._image_ready,
            "imagearray": self._pixels,
            "lastexposureduration": lambda _: camera.true_exposure_s(
                self._last().request.exposure_s
            ),
            "lastexposurestarttime": lambda _: f"{self._last().started_at:%Y-%m-%dT%H:%M:%S.%f}",
        }
        self._puts |= {
            "startexposure": self._start,
            "abortexposure": lambda _: self._exposing.cancel(),
        }
        bins = 1, camera.model.info.max_binning
        self._add_setting("BinX", "bin", *bins)
        self._add_setting("BinY", "bin", *bins)
        self._add_setting("ReadoutMode", "ReadoutMode", 0, len(self._modes) - 1)
        # ASCOM checks the subframe when an exposure starts, so it may be set in any order.
        for name in ("StartX", "StartY", "NumX", "NumY"):
            self._add_setting(name, name, 0, 2**31 - 1)
        if camera.model.info.has_cooler:
            self._add_cooler()
        if camera.model.gains:
            self._gets |= {"gains": _GAINS, "gain": lambda _: _GAINS.index(str(camera.gain))}
            self._puts["gain"] = self._set_gain
        elif camera.gain is not None:
            self._add_level("Gain", MAX_GAIN)
            self._add_level("Offset", MAX_OFFSET)

    def _add_level(self, member: str, highest: int) -> None:
        camera, key = self._camera, member.lower()
        self._gets |= {key: lambda _: getattr(camera, key), f"{key}min": 0, f"{key}max": highest}
        self._puts[key] = lambda given: setattr(camera, key, given.integer(member, 0, highest))

    def _describe(self) -> None:
        camera, info = self._camera, self._camera.model.info
        self._gets |= {
            "cameraxsize": info.width_px,
            "cameraysize": info.height_px,
            "pixelsizex": info.pixel_size_um,
            "pixelsizey": info.pixel_size_um,
            "maxbinx": info.max_binning,
            "maxbiny": info.max_binning,
            "maxadu": lambda _: 2**camera.bits - 1,
            "exposuremin": info.min_exposure_s,
            "exposuremax": MAX_EXPOSURE_S,
            "exposureresolution": 0.0,
            "electronsperadu": lambda _: camera.electrons_per_adu(self._settings["bin"]),
            "fullwellcapacity": info.max_adu * camera.model.sensor.electrons_per_adu,
            "hasshutter": info.has_shutter,
            "sensorname": "",
            "sensortype": _MONOCHROME,
            "readoutmodes": self._modes,
            "canabortexposure": True,
            "cansetccdtemperature": info.has_cooler,
            "cangetcoolerpower": info.has_cooler,
            **dict.fromkeys(
                ("canasymmetricbin", "canfastreadout", "canpulseguide", "canstopexposure"), False
            ),
        }

    def _default_settings(self) -> dict[str, int]:
        info = self._camera.model.info
        subframe = {"StartX": 0, "StartY": 0, "NumX": info.width_px, "NumY": info.height_px}
        return subframe | {"bin": 1, "ReadoutMode": 0}

    def _bin_for_another_client(self) -> None:
        self._settings |= {"bin": self._settings["bin"] % 2 + 1, "StartX": 16, "StartY": 16}

    def _add_setting(self, name: str, key: str, low: int, high: int) -> None:
        def store(parameters: Parameters) -> None:
            self._settings[key] = parameters.integer(name, low, high)

        self._gets[name.lower()] = lambda _: self._settings[key]
        self._puts[name.lower()] = store

    def _add_cooler(self) -> None:
        camera = self._camera
        self._gets |= {
            "ccdtemperature": lambda _: camera.cooler_state().temperature_c,
            "coolerpower": lambda _: camera.cooler_state().power_percent or 0.0,
            "cooleron": lambda _: camera.cooler_target_c is not None,
            "setccdtemperature": lambda _: self._target_c,
        }
        self._puts |= {
            "cooleron": lambda given: camera.set_cooler(
                self._target_c if given.flag("CoolerOn") else None
            ),
            "setccdtemperature": self._set_target,
        }

    def _prepare(self) -> None:
        if (restarts := self._camera.count_restarts()) != self._restarts:
            self._restarts, self._settings = restarts, self._default_settings()

    async def _set_target(self, parameters: Parameters) -> None:
        self._target_c = parameters.number("SetCCDTemperature", -50, 50)
        if self._camera.cooler_target_c is not None:
            await self._camera.set_cooler(self._target_c)

    def _set_gain(self, parameters: Parameters) -> None:
        self._camera.gain = _GAINS[parameters.integer("Gain", 0, len(_GAINS) - 1)]

    async def _start(self, parameters: Parameters) -> None:
        info, light = self._camera.model.info, parameters.flag("Light")
        shortest_s = info.min_exposure_s if light else 0
        exposure_s = parameters.number("Duration", shortest_s, MAX_EXPOSURE_S)
        dark = not light and info.has_shutter
        region = Region(*(self._settings[name] for name in ("StartX", "StartY", "NumX", "NumY")))
        region = self._camera.region_read(region, self._settings["bin"])
        request = ExposureRequest(exposure_s, self._settings["bin"], region, dark)
        self._camera.checked_region(request)
        if self._exposing.running:
            raise AscomError(Code.INVALID_OPERATION, "an exposure is under way")
        self._ready, self._ends_s = False, monotonic() + exposure_s
        await self._exposing.start(self._take(request))

    async def _take(self, request: ExposureRequest) -> None:
        self._image = await self._camera.expose(request)
        self._ready = True

    def _state(self, parameters: Parameters) -> int:
        if self._exposing.running:
            return _EXPOSING if monotonic() < self._ends_s else _DOWNLOADING
        return _ERROR if self._exposing.failure else _IDLE

    def _image_ready(self, parameters: Parameters) -> bool:
        self._exposing.raise_failure()
        return self._ready

    def _last(self) -> Image:
        if self._image is None:
            raise AscomError(Code.INVALID_OPERATION, "no exposure has been taken")
        return self._image

    def _pixels(self, parameters: Parameters) -> NDArray[np.uint16]:
        if not self._ready:
            raise AscomError(Code.INVALID_OPERATION, "no image is ready")
        return self._last().pixels
