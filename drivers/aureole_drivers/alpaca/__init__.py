"""ASCOM Alpaca through alpyca. Only a worker process imports this package."""

from aureole_drivers.alpaca.accessories import (
    AlpacaFilterWheel,
    AlpacaFocuser,
    AlpacaPowerSwitch,
)
from aureole_drivers.alpaca.camera import AlpacaCamera
from aureole_drivers.alpaca.directory import AlpacaDirectory
from aureole_drivers.alpaca.mount import AlpacaMount
from aureole_drivers.alpaca.roof import AlpacaRoof
from aureole_drivers.alpaca.weather import AlpacaSafetyMonitor, AlpacaWeatherStation

__all__ = [
    "AlpacaCamera",
    "AlpacaDirectory",
    "AlpacaFilterWheel",
    "AlpacaFocuser",
    "AlpacaMount",
    "AlpacaPowerSwitch",
    "AlpacaRoof",
    "AlpacaSafetyMonitor",
    "AlpacaWeatherStation",
]
