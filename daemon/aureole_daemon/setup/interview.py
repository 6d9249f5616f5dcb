"""Gathering what a configuration needs: from the flags, and else by asking."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from aureole_daemon.core.errors import BadInput
from aureole_daemon.setup import answers
from aureole_drivers.errors import BadAddress
from aureole_drivers.remote import Listing, check_kind

T = TypeVar("T")

REQUIRED_ROLES = ("aureole_camera", "tau_camera", "mount")
# For each role, the kind of device that fills it and what the question calls it.
_ROLES = {
    "aureole_camera": ("Camera", "aureole camera, for the long exposures"),
    "tau_camera": ("Camera", "τ camera, for the brightness once a second"),
    "mount": ("Mount", "mount"),
    "filter_wheel": ("FilterWheel", "aureole camera's filter wheel"),
    "focuser": ("Focuser", "aureole camera's focuser"),
    "weather": ("WeatherStation", "weather station"),
    "safety_monitor": ("SafetyMonitor", "safety monitor"),
    "roof": ("Roof", "roof or dome"),
    "power_switch": ("PowerSwitch", "power switch"),
    "allsky_camera": ("Camera", "all-sky camera"),
}
_LENSES = {"aureole": "aureole camera", "tau": "τ camera"}


def roles_of(listing: Listing) -> list[str]:
    return [role for role, (kind, _) in _ROLES.items() if kind in listing.kinds]


def ask(question: str, flag: str, parse: Callable[[str], T], default: str | None = None) -> T:
    """Until the answer will do. Questions go to standard error, to keep the output clean."""
    while True:
        print(question + (f" [{default}]" if default else "") + ": ", end="", file=sys.stderr)
        sys.stderr.flush()
        line = sys.stdin.readline()
        if not sys.stdin.isatty() or not line:
            print(file=sys.stderr)
        if not line and default is None:
            raise BadInput(f"{flag} is missing, and the question got no answer")
        try:
            return parse(line.strip() or default or "")
        except ValueError as error:
            print(f"  {error}", file=sys.stderr)


@dataclass(frozen=True)
class Interview:
    """`given` maps the name of each flag, with underscores, to its value or to None."""

    given: Mapping[str, str | None]
    listings: Sequence[Listing]

    def document(self) -> dict[str, dict[str, Any]]:
        tables: dict[str, dict[str, Any]] = {}
        for role in _ROLES:
            taken = [table["device"] for name, table in tables.items() if "camera" in name]
            if device := self._device(role, taken if "camera" in role else []):
                tables[role] = {"device": device}
        for camera in _LENSES:
            tables[f"{camera}_camera"] |= self._lens(camera)
        self._add_filter(tables)
        return {"site": self._site(), **tables}

    @property
    def _is_asking(self) -> bool:
        """With everything essential among the flags, nothing else is asked for either."""
        return any(self.given[key] is None for key in (*REQUIRED_ROLES, "latitude", "longitude"))

    def _value(
        self, key: str, question: str, parse: Callable[[str], T], default: str | None = None
    ) -> T:
        flag, text = "--" + key.replace("_", "-"), self.given[key]
        if text is None and self._is_asking:
            return ask(question, flag, parse, default)
        try:
            return parse(text if text is not None else default or "")
        except ValueError as error:
            raise BadInput(f"{flag}: {error}") from None

    def _site(self) -> dict[str, Any]:
        return {
            "name": self._value("name", "Name of the site", str, "Unnamed site"),
            "latitude_deg": self._value(
                "latitude", "Latitude, north positive", answers.angle("NS", 90)
            ),
            "longitude_deg": self._value(
                "longitude", "Longitude, east positive", answers.angle("EW", 360)
            ),
            "elevation_m": self._value(
                "elevation", "Elevation in metres", answers.number_within(-500, 9000), "0"
            ),
        }

    def _is_wanted(self, key: str) -> bool:
        """A key that was neither given nor asked for stays unset, and `aureole check` says so."""
        return self._is_asking or self.given[key] is not None

    def _lens(self, camera: str) -> dict[str, float]:
        lens: dict[str, float] = {}
        whose = f"of the {_LENSES[camera]}'s lens"
        if self._is_wanted(key := f"{camera}_focal_length_mm"):
            question = f"Focal length {whose}, in mm"
            lens["focal_length_mm"] = self._value(
                key, question, answers.number_within(1, 20_000), "200"
            )
        if self._is_wanted(key := f"{camera}_aperture_mm"):
            parse = answers.aperture(lens.get("focal_length_mm", 200))
            lens["aperture_mm"] = self._value(
                key, f"Aperture {whose}, as f/N or in mm", parse, "f/2.8"
            )
        return lens

    def _add_filter(self, tables: dict[str, dict[str, Any]]) -> None:
        if not (self._is_wanted("wavelength_nm") or self.given["filter_slot"] is not None):
            return
        question = "Wavelength of the aureole camera's filter, in nm"
        entry = {
            "wavelength_nm": self._value(
                "wavelength_nm", question, answers.number_within(300, 1100), "672"
            )
        }
        if "filter_wheel" in tables:
            slot = self._value(
                "filter_slot", "Its slot in the wheel, counted from 0", answers.slot, "0"
            )
            tables["filter_wheel"]["filters"] = [{"slot": slot, **entry}]
        elif self.given["filter_slot"] is None:
            tables["aureole_camera"] |= entry
        else:
            raise BadInput("--filter-slot needs a --filter-wheel")

    def _device(self, role: str, taken: Sequence[str]) -> str | None:
        kind, title = _ROLES[role]
        free = [listing for listing in self.listings if str(listing.address) not in taken]
        choices = [listing for listing in free if kind in listing.kinds]
        required = role in REQUIRED_ROLES
        if self.given[role] is None:
            if not required and not (self._is_asking and choices):
                return None
            print(f"\nWhich is the {title}?", file=sys.stderr)
            for number, listing in enumerate(choices, 1):
                print(f"  {number}. {listing.name} at {listing.address}", file=sys.stderr)

        def parse(text: str) -> str | None:
            if not required and text.casefold() == "none":
                return None
            # A driver may show what it is only once it is connected.
            address = answers.pick(
                text, choices, [listing for listing in free if not listing.kinds]
            )
            if str(address) in taken:
                raise ValueError(f"{address} has another role already; each needs its own camera")
            try:
                check_kind(kind, address)
            except BadAddress as error:
                raise ValueError(str(error)) from None
            return str(address)

        default = "none" if not required else "1" if len(choices) == 1 else None
        return self._value(role, "Its number, name or address", parse, default)
