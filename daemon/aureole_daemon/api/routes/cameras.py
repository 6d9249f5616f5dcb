"""The viewfinder: what both cameras see now, and the pictures of searches that failed."""

from collections.abc import Mapping
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Path, Response

from aureole_daemon.api.backend import Backend, BackendArg, Daemon, Instrument
from aureole_daemon.api.items import Answer, Utc, example, file_of
from aureole_daemon.calibration.setups import CAMERA_NAMES, Role
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.diagnosis import Cause
from aureole_daemon.instrument.picture import Picture
from aureole_daemon.instrument.search_pictures import KEPT, NAME_PATTERN, search_picture
from aureole_daemon.instrument.viewed import ViewedCamera
from aureole_daemon.interlock.snapshot import InterlockSnapshot
from aureole_drivers.astrometry import local_position

router = APIRouter(tags=["now"])

_NEW_PICTURE_S = 20.0


class StarItem(Answer):
    """The brightest object in a picture."""

    x: float = example(0.5)
    """From the picture's left edge, as a share of its width."""
    y: float = example(0.5)
    """From its top, as a share of its height."""
    width_arcsec: float = example(41.0)
    """The FWHM of a Gaussian that is as sharp."""
    width_px: float = example(2.05)
    peak_adu: float = example(16200.0)
    """Above the sky."""


class PictureItem(Answer):
    """What `latest.png` shows."""

    number: int = example(1204)
    """It grows with each new picture."""
    time: Utc
    """The end of the exposure."""
    age_s: float = example(0.6)
    exposure_s: float = example(0.25)
    binning: int = example(1)
    width_deg: float = example(3.56)
    height_deg: float = example(2.67)
    middle_x: float = example(0.5)
    """Where the middle of the sensor is, as `x` of a star. It may lie outside a subframe."""
    middle_y: float = example(0.5)
    saturated: bool = example(False)
    contrast_percent: float | None = example(None)
    """Given where there is no star. It peaks when a landscape is in focus."""
    star: StarItem | None


class CameraItem(Answer):
    """One camera's newest picture, and why it gives no newer one, if it fails."""

    picture: PictureItem | None
    problem: str | None = example(None)


class MountItem(Answer):
    """Where the mount says that it points."""

    state: Literal["parked", "slewing", "tracking", "standing", "unknown"] = example("tracking")
    pier_side: Literal["east", "west"] | None = example("west")
    ra_deg: float | None = example(79.17)
    """J2000."""
    dec_deg: float | None = example(46.0)
    altitude_deg: float | None = example(63.2)
    azimuth_deg: float | None = example(68.4)


class DiagnosisItem(Answer):
    """Why the last search found no star."""

    causes: list[Cause] = example(["cloud"])
    """Those that remain possible, likeliest first. `covered` is a cap or a shut roof."""
    text: str = example("It looks like cloud.")


class ViewfinderAnswer(Answer):
    """Both cameras, the mount and the roof at one moment."""

    cameras: dict[Role, CameraItem]
    mount: MountItem
    roof: str | None = example("open")
    diagnosis: DiagnosisItem | None


@router.get("/cameras", summary="What both cameras see, and where the mount points")
async def get_cameras(backend: BackendArg) -> ViewfinderAnswer:
    """While this is being asked, a camera that stands idle takes a picture now and then."""
    daemon, instrument = instrument_of(backend)
    viewfinder = instrument.viewfinder
    numbers = {role: camera.count for role, camera in viewfinder.cameras.items()}
    pictures = await measured_pictures(backend, viewfinder.cameras)
    cameras = {}
    for role, camera in viewfinder.cameras.items():
        picture = pictures.get(role)
        shown = _picture_item(picture, numbers[role], daemon.clock) if picture else None
        cameras[role] = CameraItem(picture=shown, problem=camera.problem)
    beliefs, found = viewfinder.mount_and_roof(), viewfinder.missed_stars.diagnosis
    return ViewfinderAnswer(
        cameras=cameras,
        mount=_mount_item(beliefs, daemon.clock),
        roof=beliefs.roof,
        diagnosis=DiagnosisItem(causes=list(found.causes), text=str(found)) if found else None,
    )


@router.get(
    "/cameras/{role}/latest.png",
    summary="The newest picture from a camera, in any state",
    response_class=Response,
    responses=file_of("image/png"),
)
async def get_latest_picture(role: Role, backend: BackendArg) -> Response:
    """A camera that has stood idle takes a new one first, which may take some seconds."""
    camera = instrument_of(backend)[1].viewfinder.cameras[role]
    picture = await camera.fresh(_NEW_PICTURE_S)
    if picture is None:
        cause = camera.problem or "its first exposure is still under way"
        raise HTTPException(404, f"the {CAMERA_NAMES[role]} has given no picture yet: {cause}")
    return Response(await backend.off_loop_singly(lambda: picture.png), media_type="image/png")


@router.get(
    "/searches/{name}.png",
    summary="The picture of a search that found no star",
    response_class=Response,
    responses=file_of("image/png"),
)
async def get_search_picture(
    name: Annotated[str, Path(pattern=NAME_PATTERN, examples=["20261222T013000Z"])],
    backend: BackendArg,
) -> Response:
    """Each event of the kind `no_star` has the address of its own, as `details.picture`."""
    gone = HTTPException(404, f"there is no such picture; only the newest {KEPT} are kept")
    if backend.data_dir is None:
        raise gone
    try:
        content = await backend.off_loop(search_picture(backend.data_dir, name).read_bytes)
    except OSError:
        raise gone from None
    return Response(content, media_type="image/png")


def instrument_of(backend: Backend) -> tuple[Daemon, Instrument]:
    daemon = backend.daemon
    if daemon is None or daemon.instrument is None:
        raise HTTPException(404, "this server has no cameras: it shows stored data only")
    return daemon, daemon.instrument


async def measured_pictures(
    backend: Backend, cameras: Mapping[Role, ViewedCamera]
) -> dict[Role, Picture]:
    for camera in cameras.values():
        camera.note_viewer()
    pictures = {role: camera.latest for role, camera in cameras.items() if camera.latest}
    return await backend.off_loop_singly(
        lambda: {role: picture.measured() for role, picture in pictures.items()}
    )


def _picture_item(picture: Picture, number: int, clock: SiteClock) -> PictureItem:
    region, optics, spot = picture.region, picture.optics, picture.spot

    def shares(column: float, row: float) -> tuple[float, float]:
        """The first row is at the bottom."""
        return (column + 0.5) / region.width, 1 - (row + 0.5) / region.height

    star = None
    if spot:
        x, y = shares(spot.x, spot.y)
        width_arcsec = spot.width_px * optics.pixel_scale_arcsec
        star = StarItem(
            x=x, y=y, width_arcsec=width_arcsec, width_px=spot.width_px, peak_adu=spot.peak_adu
        )
    middle_x, middle_y = shares(optics.centre[0] - region.x, optics.centre[1] - region.y)
    return PictureItem(
        number=number,
        time=picture.ended_at,
        age_s=max((clock.now() - picture.ended_at).total_seconds(), 0),
        exposure_s=picture.image.request.exposure_s,
        binning=optics.config.binning,
        width_deg=region.width * optics.pixel_scale_arcsec / 3600,
        height_deg=region.height * optics.pixel_scale_arcsec / 3600,
        middle_x=middle_x,
        middle_y=middle_y,
        saturated=picture.is_saturated,
        contrast_percent=picture.contrast,
        star=star,
    )


def _mount_item(mount: InterlockSnapshot, clock: SiteClock) -> MountItem:
    position = mount.position
    local = local_position(position, clock.site, clock.now()) if position else None
    states = {"parked": mount.parked, "slewing": mount.moving, "tracking": mount.on_target}
    otherwise = "standing" if position else "unknown"
    return MountItem.model_validate(
        {
            "state": next((state for state, holds in states.items() if holds), otherwise),
            "pier_side": mount.side,
            "ra_deg": position and position.ra_deg,
            "dec_deg": position and position.dec_deg,
            "altitude_deg": local and local.altitude_deg,
            "azimuth_deg": local and local.azimuth_deg,
        }
    )
