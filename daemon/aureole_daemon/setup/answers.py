"""Reading an answer or a flag. Each reader raises `ValueError` with what was expected."""

from collections.abc import Callable, Sequence

from aureole_daemon.setup.optics import F_NUMBERS
from aureole_drivers.address import Address, parse_address
from aureole_drivers.remote import Listing
from aureole_retrieval.notation import parse_degrees


def pick(text: str, listed: Sequence[Listing], kind: str) -> Address:
    """By address, by name, or by its place in `listed`, which is the same for every question."""
    choices = [listing for listing in listed if kind in listing.kinds]
    # A driver may show what it is only once it is connected.
    unknown = [listing for listing in listed if not listing.kinds]
    if "://" in text:
        return parse_address(text)
    numbered = {str(number): listing for number, listing in enumerate(listed, 1)}
    if numbered.get(text) in (*choices, *unknown):
        return numbered[text].address
    for listings in (choices, unknown):
        named = [each.address for each in listings if each.name.casefold() == text.casefold()]
        if len(named) == 1:
            return named[0]
        if named:
            raise ValueError(f"{text!r} could be {' or '.join(map(str, named))}; give the address")
    offered = "".join(f"{name!r}, " for name in dict.fromkeys(each.name for each in choices))
    raise ValueError(
        f"{f'{text!r} names no device for this role' if text else 'this device is needed'}; "
        f"expected {offered}{'or ' if offered else ''}an address such as indi://host:7624/Name"
    )


def aperture(focal_length_mm: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        is_f_number = text.lower().startswith("f")
        number = number_within(0.1, 20_000)(text.lstrip("fF/ "))
        aperture_mm = round(focal_length_mm / number, 1) if is_f_number else number
        if not F_NUMBERS[0] * aperture_mm <= focal_length_mm <= F_NUMBERS[1] * aperture_mm:
            raise ValueError(
                f"{text} does not fit a {focal_length_mm:g} mm lens; give the f-number as in "
                "f/2.8, or the diameter in mm"
            )
        return aperture_mm

    return parse


def yes_or_no(text: str) -> bool:
    if text.casefold() not in ("y", "yes", "n", "no"):
        raise ValueError(f"expected yes or no, not {text!r}")
    return text.casefold().startswith("y")


def slot(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(f"expected a whole number from 0, not {text!r}")
    return int(text)


def angle(hemispheres: str, limit_deg: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        angle_deg = parse_degrees(text, hemispheres)
        if not -min(limit_deg, 180) <= angle_deg <= limit_deg:
            raise ValueError(f"{text} is not between -{min(limit_deg, 180)}° and {limit_deg}°")
        return round(angle_deg, 6)

    return parse


def number_within(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if low <= float(text) <= high:
                return float(text)
        except ValueError:
            pass
        raise ValueError(f"expected a number from {low} to {high}, not {text!r}")

    return parse
