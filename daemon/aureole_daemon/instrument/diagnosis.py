"""Why there is no star: what the pictures and the other instruments leave possible. Pure."""

from dataclasses import dataclass
from typing import Literal

from aureole_daemon.instrument.picture import Picture
from aureole_drivers.devices import RoofState
from aureole_retrieval.tau.photometry import find_stars

Cause = Literal["cloud", "covered", "dew", "focus", "pointing", "glare"]
# "few" is one or two faint stars, and "disc" a wide patch of light.
View = Literal["stars", "few", "disc", "nothing", "glare"]

_DISC_ARCSEC, _DISC_PX = 150.0, 5.0
_BRIGHT_SHARE, _GLARE_SHARE = 0.1, 0.5  # of saturation
# Glass under a clear sky cools about this far below the air.
_DEW_GAP_C = 4.0
_OPEN_BELOW, _BLOCKED_ABOVE = 0.3, 0.7
_LOW_CLOUD_M = 6000.0

_NAMES: dict[Cause, str] = {
    "cloud": "cloud",
    "covered": "a cap or a shut roof",
    "dew": "dew",
    "focus": "focus",
    "pointing": "pointing",
    "glare": "a bright sky or a lamp",
}
_REMEDIES: dict[Cause, str] = {
    "covered": "See that the caps are off, and that no roof or dome is in the way.",
    "dew": "Look at the lenses, and at their heaters.",
    "focus": "Focus the τ camera on the set-up page.",
    "pointing": "Check the mount's home position, site, clock and polar axis.",
}
_VIEWS: dict[View, str] = {
    "stars": "sharp stars",
    "few": "only a faint star or two",
    "disc": "a wide patch of light and no sharp star",
    "nothing": "no star at all",
    "glare": "nothing but glare",
}


@dataclass(frozen=True)
class Evidence:
    """`None` is what is not known. `sky_glows` says that light reaches the aureole camera, and
    `blocked` is the all-sky camera's share of hidden stars in that direction."""

    tau_view: View
    aureole_view: View | None = None
    sky_glows: bool | None = None
    roof: RoofState | None = None
    blocked: float | None = None
    cloud_base_m: float | None = None
    dew_gap_c: float | None = None


@dataclass(frozen=True)
class Diagnosis:
    """The causes that remain, likeliest first, and the sentences that they rest on."""

    causes: tuple[Cause, ...]
    grounds: tuple[str, ...]

    def __str__(self) -> str:
        *others, last = (_NAMES[cause] for cause in self.causes)
        verdict = (
            f"It may be {', '.join(others)}, or {last}." if others else f"It looks like {last}."
        )
        remedies = (_REMEDIES[cause] for cause in self.causes if cause in _REMEDIES)
        return " ".join([verdict, *self.grounds, *remedies])


def view_of(picture: Picture) -> View:
    """It measures the picture, so call it off the loop."""
    spot, full_adu = picture.spot, picture.optics.saturation_adu
    if (spot.sky_adu if spot else picture.brightest_adu) > _GLARE_SHARE * full_adu:
        return "glare"
    if spot is None:
        return "nothing"
    wide = spot.width_px > max(_DISC_PX, _DISC_ARCSEC / picture.optics.pixel_scale_arcsec)
    if wide and not picture.is_saturated:
        return "disc"
    if spot.peak_adu > _BRIGHT_SHARE * full_adu:
        return "stars"
    return "stars" if len(find_stars(picture.image.pixels, 3.0, 3)) == 3 else "few"


def diagnose(evidence: Evidence) -> Diagnosis:
    if evidence.roof not in (None, "open"):
        return Diagnosis(("covered",), (f"The roof is {evidence.roof}.",))
    seen = f"The τ camera shows {_VIEWS[evidence.tau_view]}"
    if evidence.tau_view == "glare":
        return Diagnosis(("glare",), (f"{seen}.",))
    if evidence.tau_view == "stars":
        return Diagnosis(("pointing",), (f"{seen}, but none that is surely the target.",))
    if evidence.aureole_view == evidence.tau_view:
        seen = f"Both cameras show {_VIEWS[evidence.tau_view]}"
    elif evidence.aureole_view:
        seen += f", and the aureole camera {_VIEWS[evidence.aureole_view]}"
    return Diagnosis(_causes(evidence), (f"{seen}.", *_other_instruments(evidence)))


def _causes(evidence: Evidence) -> tuple[Cause, ...]:
    tau, aureole, blocked = evidence.tau_view, evidence.aureole_view, evidence.blocked
    only_tau = aureole == "stars"
    sky_is_open = only_tau or (blocked is not None and blocked < _OPEN_BELOW)
    if not sky_is_open and blocked is not None and blocked > _BLOCKED_ABOVE:
        return ("cloud", "focus") if tau == "disc" else ("cloud",)
    light_comes_in = evidence.sky_glows or aureole in ("few", "disc")
    dewy = evidence.dew_gap_c is not None and evidence.dew_gap_c < _DEW_GAP_C
    possible: dict[Cause, bool] = {
        # Thick cloud turns a star into a disc too.
        "focus": tau == "disc" or (tau == "nothing" and only_tau),
        "cloud": not sky_is_open,
        "covered": tau == "nothing" and (sky_is_open or not light_comes_in),
        "dew": dewy or evidence.dew_gap_c is None,
        # A narrow field may hold few stars under the clearest sky.
        "pointing": tau == "few" and sky_is_open and not dewy,
    }
    likeliest = "focus" if tau == "disc" else "dew" if dewy and sky_is_open else None
    causes = [cause for cause, is_possible in possible.items() if is_possible]
    return tuple(sorted(causes, key=lambda cause: (cause != likeliest, cause == "focus")))


def _other_instruments(evidence: Evidence) -> list[str]:
    said = []
    if evidence.sky_glows and evidence.aureole_view == "nothing":
        said.append("The sky's glow reaches the aureole camera, so that is not covered.")
    if (blocked := evidence.blocked) is not None:
        many = "no" if blocked > _BLOCKED_ABOVE else "the" if blocked < _OPEN_BELOW else "some"
        said.append(f"The all-sky camera sees {many} stars there.")
    if (base_m := evidence.cloud_base_m) is not None and base_m < _LOW_CLOUD_M:
        said.append(f"The ceilometer finds cloud at {base_m / 1000:.1f} km.")
    if evidence.dew_gap_c is not None:
        said.append(f"The air is {evidence.dew_gap_c:.1f} °C from its dew point.")
    return said
