"""The aureole camera, with the properties and the habits of INDI's `QSI CCD` driver."""

from collections.abc import Collection

from aureole_drivers.clock import monotonic
from aureole_simulators.devices.accessories import SimulatedFilterWheel
from aureole_simulators.devices.camera import SimulatedCamera
from aureole_simulators.hardware import FILTERS
from aureole_simulators.servers.indi.camera import CCD_INTERFACE, CameraDriver
from aureole_simulators.servers.indi.clients import Client
from aureole_simulators.servers.indi.properties import Property, State, Values, numbers, switches

_FILTER_INTERFACE = 1 << 4
_AT_TARGET_C = 0.25


class QsiDriver(CameraDriver):
    def __init__(
        self,
        camera: SimulatedCamera,
        wheel: SimulatedFilterWheel | None,
        clients: Collection[Client],
    ) -> None:
        super().__init__(camera, clients, CCD_INTERFACE | (_FILTER_INTERFACE if wheel else 0))
        self._wheel, self._turning, self._target_c = wheel, self._job(), 0.0
        temperature = numbers("CCD_TEMPERATURE", CCD_TEMPERATURE_VALUE=(0, -50, 50))
        self._temperature = self._add(temperature, self._cool_to)
        cooler = switches("CCD_COOLER", ("COOLER_ON", "COOLER_OFF"), "COOLER_OFF")
        self._cooler = self._add(cooler, self._switch_cooler)
        self._power = self._add(numbers("CCD_COOLER_POWER", CCD_COOLER_VALUE=(0, 0, 100)))
        self._gain = self._add(switches("Gain", ("High", "Low", "Auto"), "High"), self._set_gain)
        self._add(switches("CCD_SHUTTER", ("SHUTTER_ON", "SHUTTER_OFF")), self._store)
        quality = switches("READOUT_QUALITY", ("QUALITY_HIGH", "QUALITY_LOW"), "QUALITY_HIGH")
        quality.labels = {"QUALITY_HIGH": "High Quality", "QUALITY_LOW": "Fast"}
        fan = switches("Fan", ("Off", "Quiet", "Full"), "Full")
        for setting in (quality, fan, switches("AntiBlooming", ("Normal", "High"), "Normal")):
            self._defaults.append((self._add(setting, self._store), dict(setting.values)))
        if wheel:
            slot = numbers("FILTER_SLOT", FILTER_SLOT_VALUE=(1, 1, len(FILTERS)))
            self._slot = self._add(slot, self._turn)
            names = {f"FILTER_SLOT_NAME_{n}": band.name for n, band in enumerate(FILTERS, 1)}
            self._add(Property("Text", "FILTER_NAME", names))

    async def _until_free(self) -> None:
        """The driver answers nothing while it downloads."""
        await super()._until_free()
        if self._exposing.running and monotonic() > self._ends_s:
            await self._exposing.finished()

    def _refresh(self) -> None:
        super()._refresh()
        cooler, target_c = self._camera.cooler_state(), self._camera.cooler_target_c
        state: State = "Idle"
        if target_c is not None and cooler.temperature_c is not None:
            state = "Ok" if abs(cooler.temperature_c - target_c) < _AT_TARGET_C else "Busy"
        self._tell_change(self._temperature, state, {"CCD_TEMPERATURE_VALUE": cooler.temperature_c})
        self._tell_change(self._power, "Ok", {"CCD_COOLER_VALUE": cooler.power_percent or 0})
        switch = "COOLER_OFF" if target_c is None else "COOLER_ON"
        self._tell_change(self._cooler, "Ok", self._cooler.choosing(switch))
        self._tell_change(self._gain, "Ok", self._gain.choosing(str(self._camera.gain)))
        if self._wheel:
            slot = {"FILTER_SLOT_VALUE": self._wheel.reported_slot() + 1}
            self._tell_change(self._slot, self._slot.state, slot)

    async def _cool_to(self, prop: Property, values: Values) -> None:
        self._target_c = values["CCD_TEMPERATURE_VALUE"]
        await self._camera.set_cooler(self._target_c)
        self._tell(prop, "Busy")

    async def _switch_cooler(self, prop: Property, values: Values) -> None:
        await self._camera.set_cooler(self._target_c if values["COOLER_ON"] else None)
        self._tell(prop, "Ok", values)

    async def _set_gain(self, prop: Property, values: Values) -> None:
        self._tell(prop, "Ok", values)
        self._camera.gain = prop.selected

    async def _turn(self, prop: Property, values: Values) -> None:
        async def turn() -> None:
            assert self._wheel
            await self._wheel.connect()
            await self._wheel.select(int(values["FILTER_SLOT_VALUE"]) - 1)

        await self._carry_out(self._turning, prop, turn)
