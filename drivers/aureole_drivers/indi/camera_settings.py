"""The settings of an INDI camera that hold for every frame, the QSI's among them."""

from aureole_drivers.adapting.choices import choose, pinned_gain, within
from aureole_drivers.devices import CameraSettings, Response
from aureole_drivers.errors import DeviceRefused
from aureole_drivers.indi.link import Link

_Places = tuple[tuple[str, str], ...]  # the property and element, in drivers of each kind

_GAIN_NUMBERS = (("CCD_GAIN", "GAIN"), ("CCD_CONTROLS", "Gain"))
_OFFSET_NUMBERS = (("CCD_OFFSET", "OFFSET"), ("CCD_CONTROLS", "Offset"))
_FORMAT_PROPERTIES = ("CCD_CAPTURE_FORMAT", "CCD_VIDEO_FORMAT")


async def apply_settings(link: Link, settings: CameraSettings) -> None:
    """Sends only what differs, so it is free to repeat before every frame."""
    await link.ensure("UPLOAD_MODE", UPLOAD_CLIENT=True)
    await link.ensure("CCD_TRANSFER_FORMAT", FORMAT_FITS=True)
    await link.ensure("CCD_COMPRESSION", INDI_DISABLED=True, CCD_RAW=True)
    await link.ensure("CCD_FAST_TOGGLE", INDI_DISABLED=True)
    await _use_16_bits(link)
    await _select(link, "READOUT_QUALITY", "readout_quality", settings.readout_quality)
    await _set_gain(link, settings.gain)
    if settings.offset is not None:
        await _set_number(link, _OFFSET_NUMBERS, "offset", settings.offset)
    await _select(link, "Fan", "fan", settings.fan)
    await _select(link, "AntiBlooming", "anti_blooming", settings.anti_blooming)
    if settings.focal_length_mm and settings.aperture_mm:
        await link.ensure(
            "SCOPE_INFO", FOCAL_LENGTH=settings.focal_length_mm, APERTURE=settings.aperture_mm
        )


def read_response(link: Link) -> Response:
    gain = _chosen(link, "Gain") or _number(link, _GAIN_NUMBERS)
    return Response(gain, _number(link, _OFFSET_NUMBERS), _chosen(link, "READOUT_QUALITY"))


def _number(link: Link, places: _Places) -> float | None:
    values = (link[name].values[element] for name, element in places if link.offers(name, element))
    return next(values, None)


def _chosen(link: Link, name: str) -> str | None:
    element = link[name].selected if name in link else None
    return element and (link[name].labels[element] or element)


async def _use_16_bits(link: Link) -> None:
    for formats in filter(None, map(link.get, _FORMAT_PROPERTIES)):
        deep = [name for name, label in formats.labels.items() if "16" in name + label]
        if deep and formats.selected not in deep:
            await link.set(formats.name, **{deep[0]: True})


async def _set_gain(link: Link, gain: float | str | None) -> None:
    if "Gain" in link:
        await _select(link, "Gain", "gain", pinned_gain(gain, link["Gain"].selected))
    elif gain is not None:
        await _set_number(link, _GAIN_NUMBERS, "gain", gain)


async def _set_number(link: Link, places: _Places, key: str, wanted: float | str) -> None:
    for name, element in places:
        if link.offers(name, element):
            if link[name].values[element] != wanted:
                value = within(key, wanted, *link[name].limits[element])
                await link.ensure(name, **{element: value})
            return
    raise DeviceRefused(f"the camera has no {key} setting; remove `{key}` from its table")


async def _select(link: Link, name: str, key: str, wanted: float | str | None) -> None:
    if wanted is not None:
        labels = link[name].labels if name in link else {}
        offered = [(label or element, element) for element, label in labels.items()]
        await link.ensure(name, **{offered[choose(key, wanted, offered)][1]: True})
