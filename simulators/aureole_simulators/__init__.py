"""A physical sky and the devices under it, in process or as INDI and Alpaca servers."""

from aureole_simulators.devices.camera import pattern_pixels
from aureole_simulators.devices.slit import DOME
from aureole_simulators.faults import Fault, load_faults
from aureole_simulators.hardware import FILTERS, HEATER_OUTLETS, OUTLETS, Hardware
from aureole_simulators.observatory import SimulatedObservatory
from aureole_simulators.records import Command, Move, PowerCut
from aureole_simulators.sky.clouds import Cloud
from aureole_simulators.sky.series import TauSeries
from aureole_simulators.sky.spells import SKIES
from aureole_simulators.truth import TrueSizes, Truth

__all__ = [
    "DOME",
    "FILTERS",
    "HEATER_OUTLETS",
    "OUTLETS",
    "SKIES",
    "Cloud",
    "Command",
    "Fault",
    "Hardware",
    "Move",
    "PowerCut",
    "SimulatedObservatory",
    "TauSeries",
    "TrueSizes",
    "Truth",
    "load_faults",
    "pattern_pixels",
]
