"""The in-process simulators under supervision, in virtual time."""

import asyncio
import contextlib
import functools
import inspect
from types import SimpleNamespace

import pytest

from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.clock import LoopClock, monotonic
from aureole_drivers.devices import ExposureRequest, Region
from aureole_drivers.errors import DeviceError
from aureole_drivers.supervision import supervise
from aureole_drivers.virtual_time import run_in_virtual_time
from aureole_simulators import OUTLETS, Hardware, SimulatedObservatory
from tests.support.simulated import EVENING, WEST_ACTON

SMALL = ExposureRequest(0.5, region=Region(8, 8, 24, 16))
CAPELLA = SkyPosition(79.17, 46.0)


def supervised(power=False, **options):
    """Hands the test an observatory: `.dev` under supervision, and `.raw` beneath it."""

    def decorate(test):
        async def run(**parameters):
            hardware = Hardware(aureole_sensor_px=(160, 120), **options)
            clock = LoopClock(EVENING)
            sim = SimulatedObservatory(WEST_ACTON, clock, hardware=hardware)
            events, asked = [], []

            def may_cut_power(role):
                asked.append(role)
                return rig.power_may_be_cut

            devices, health = supervise(
                sim.equipment,
                report=events.append,
                power_outlets=OUTLETS if power else {},
                may_cut_power=may_cut_power,
            )
            rig = SimpleNamespace(
                dev=devices,
                raw=sim.equipment,
                health=health,
                events=events,
                asked_to_cut=asked,
                power_may_be_cut=True,
                fault=sim.faults.start,
                truth=sim.truth,
                clock=clock,
                kinds=lambda role: [event.kind for event in events if event.role == role],
            )
            await test(rig, **parameters)
            for device in devices.devices().values():
                await device.disconnect()
            assert asyncio.all_tasks() == {asyncio.current_task()}

        def wrapper(**parameters):
            run_in_virtual_time(run(**parameters))

        wrapper.__signature__ = inspect.signature(functools.partial(test, None))
        return wrapper

    return decorate


async def until_it_works(call, within_s):
    """Calls once a second, as the daemon does. Returns the time taken."""
    start_s = monotonic()
    while monotonic() - start_s < within_s:
        with contextlib.suppress(DeviceError):
            await call()
            return monotonic() - start_s
        await asyncio.sleep(1)
    pytest.fail(f"still failing after {within_s} s")


async def keep_calling(call, seconds):
    end_s = monotonic() + seconds
    while monotonic() < end_s:
        with contextlib.suppress(DeviceError):
            await call()
        await asyncio.sleep(1)


def count_calls(device, method):
    calls, original = [], getattr(device, method)

    async def counted(*arguments):
        calls.append(monotonic())
        return await original(*arguments)

    setattr(device, method, counted)
    return calls
