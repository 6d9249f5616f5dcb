"""Gathering what a configuration needs: from the flags, and else by asking."""

import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from aureole_daemon.core.errors import BadInput
from aureole_daemon.setup import answers
from aureole_drivers.address import Address, is_same_device, parse_address
from aureole_drivers.errors import BadAddress
from aureole_drivers.remote import Listing, check_kind
from aureole_drivers.roles import CAMERA, ROLES, Role

T = TypeVar("T")

REQUIRED_ROLES = tuple(name for name, role in ROLES.items() if role.required)
_LENSES = {"aureole": "aureole camera", "tau": "τ camera"}


def roles_of(listing: Listing) -> list[str]:
    return [name for name, role in ROLES.items() if role.kind.name in listing.kinds]


def given_devices(flags: Mapping[str, Any], assignments: Sequence[str]) -> dict[str, str | None]:
    """What was given for each role, by a flag of its own or by `--device ROLE=DEVICE`."""
    given = {role: flags.get(role) for role in ROLES}
    for assignment in assignments:
        name, _, device = assignment.partition("=")
        role = name.strip().lower().replace("-", "_")
        if role not in ROLES or not device.strip():
            raise BadInput(
                f"--device: expected ROLE=DEVICE, not {assignment!r}; the roles are "
                + ", ".join(ROLES)
            )
        if given[role] is not None:
            raise BadInput(f"--device: {role} is given twice; name one device for it")
        given[role] = device.strip()
    return given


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
    """`given` maps the name of each flag, with underscores, to its value or to None.
    It also holds the `unflagged` roles, which only `--device` can name."""

    given: Mapping[str, str | None]
    listings: Sequence[Listing]
    unflagged: Collection[str] = ()

    def document(self) -> dict[str, dict[str, Any]]:
        tables: dict[str, dict[str, Any]] = {}
        for role in ROLES.values():
            cameras = [tables[name]["device"] for name in tables if ROLES[name].kind is CAMERA]
            if device := self._device(role, cameras if role.kind is CAMERA else []):
                tables[role.name] = {"device": device}
        for camera in _LENSES:
            tables[f"{camera}_camera"] |= self._lens(camera)
        self._add_filter(tables)
        return {"site": self._site(), **tables}

    def wants_a_phone(self) -> bool:
        question = "Let a phone on this network reach the dashboard, with the token"
        return self._is_asking and ask(question, "--phone", answers.yes_or_no, "no")

    @property
    def _is_asking(self) -> bool:
        """With everything essential among the flags, nothing else is asked for either."""
        return any(self.given[key] is None for key in (*REQUIRED_ROLES, "latitude", "longitude"))

    def _value(
        self, key: str, question: str, parse: Callable[[str], T], default: str | None = None
    ) -> T:
        text = self.given[key]
        flag = f"--device {key}" if key in self.unflagged else "--" + key.replace("_", "-")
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

    def _device(self, role: Role, taken: Sequence[str]) -> str | None:
        kind, required = role.kind, role.required

        def is_taken(address: Address) -> bool:
            return any(is_same_device(address, parse_address(other)) for other in taken)

        choices = {
            str(number): listing
            for number, listing in enumerate(self.listings, 1)
            if kind.name in listing.kinds and not is_taken(listing.address)
        }
        if self.given[role.name] is None:
            if not required and not (self._is_asking and choices):
                return None
            print(f"\nWhich is the {role.title}?", file=sys.stderr)
            for number, listing in choices.items():
                print(f"  {number}. {listing.name} at {listing.address}", file=sys.stderr)

        def parse(text: str) -> str | None:
            if not required and text.casefold() == "none":
                return None
            address = answers.pick(text, self.listings, kind.name)
            if is_taken(address):
                raise ValueError(f"{address} has another role already; each needs its own camera")
            try:
                check_kind(kind, address)
            except BadAddress as error:
                raise ValueError(str(error)) from None
            return str(address)

        default = "none" if not required else next(iter(choices)) if len(choices) == 1 else None
        return self._value(role.name, "Its number, name or address", parse, default)
