"""The table of roles, and everything that must agree with it."""

import dataclasses
import importlib
import inspect
import typing

import pytest

from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_daemon.config import Config
from aureole_daemon.config.devices import DeviceConfig
from aureole_daemon.config.inputs.toml import table_model
from aureole_daemon.instrument.equipment import build_equipment
from aureole_daemon.setup.checkup import run_checkup
from aureole_daemon.setup.devices import DeviceChecks
from aureole_drivers.clock import LoopClock, SystemClock
from aureole_drivers.devices import Equipment, MessageSource
from aureole_drivers.devices.base import Reopenable
from aureole_drivers.errors import DeviceError
from aureole_drivers.roles import CAMERA, KINDS, ROLES
from aureole_drivers.virtual_time import run_in_virtual_time
from aureole_simulators import Hardware
from tests.support.campaign import DARK

OPTIONAL = [name for name, role in ROLES.items() if not role.required]
EVERYTHING = Scenario(hardware=Hardware(OPTIONAL, aureole_sensor_px=(800, 720)))


def calls(thing):
    methods = inspect.getmembers(thing, inspect.iscoroutinefunction)
    return {name for name, _ in methods if not name.startswith("_")}


def test_equipment_has_a_field_of_the_right_kind_for_each_role_and_no_other():
    fields = [
        (field.name, (typing.get_args(field.type) or [field.type])[0], field.default is not None)
        for field in dataclasses.fields(Equipment)
    ]
    assert [field for field in fields if field[1] is not MessageSource] == [
        (name, role.kind.protocol, role.required) for name, role in ROLES.items()
    ]


def test_the_configuration_has_a_table_for_each_role_and_for_no_other_device():
    assert {
        name: field.is_required()
        for name, field in Config.model_fields.items()
        if issubclass(table_model(field.annotation), DeviceConfig)
    } == {name: role.required for name, role in ROLES.items()}


def test_check_reports_on_each_role_and_knows_no_other(tmp_path):
    async def check():
        config, clock = EVERYTHING.config(), LoopClock(DARK)
        equipment = EVERYTHING.build(config, clock).equipment
        assert set(DeviceChecks(config, equipment, clock, tmp_path, False).by_role) <= set(ROLES)
        return await run_checkup(config, equipment, tmp_path, clock, move=False)

    devices = run_in_virtual_time(check()).devices
    assert [role for role, found in devices.items() if found.facts] == list(ROLES)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_each_kind_has_its_adapters_and_its_supervisor(kind):
    classes = [kind.supervisor]
    for protocol in ("indi", "alpaca") if kind.alpaca_type else ("indi",):
        package = importlib.import_module(f"aureole_drivers.{protocol}")
        classes.append(getattr(package, protocol.title() + kind.name))
    for each in classes:
        # An adapter is disconnected by ending its worker.
        assert calls(kind.protocol) - {"disconnect"} <= calls(each), each


async def test_each_role_is_wired_to_a_proxy_with_just_the_calls_of_its_kind():
    equipment = build_equipment(EVERYTHING.config(), SystemClock())
    assert list(equipment.devices()) == list(ROLES)
    for role, proxy in equipment.devices().items():
        assert calls(proxy) - {"reopen"} == calls(ROLES[role].kind.protocol)
        assert isinstance(proxy, Reopenable) == (ROLES[role].kind is CAMERA)
    with pytest.raises(DeviceError, match="not connected"):
        await equipment.power_switch.set_power(1, on=True)
