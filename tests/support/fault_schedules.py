"""Random schedules of faults, and the rules that must hold through them.

The rules are checked on the simulator's record of what really happened, not on the daemon's.
"""

import asyncio
import hashlib
import random
from datetime import UTC, datetime, timedelta

from aureole_daemon.interlock.sun import next_dusk
from aureole_db.models import StoredFrame, StoredRetrieval
from aureole_drivers.astrometry import Site, local_position, sun_altitude_deg, sun_position
from aureole_simulators import Fault
from tests.support.campaign import light, run_campaign
from tests.support.outages import Outages

TROUBLE_S, CALM_S = 900, 780
# To notice, park and close; and to do so after the mount or roof has come back.
CLOSING_S = 150
RULES = {"hold_off_s": 120, "stale_after_s": 60}

_SITES = [(42.48, -71.47), (-31.27, 149.06), (69.65, 18.96), (-16.8, 179.0), (0.5, -78.5)]
_ANY_DEVICE = ("aureole_camera", "tau_camera", "mount", "roof", "weather", "safety_monitor")
FAULTS = [
    *((kind, device) for kind in ("hang", "disconnect") for device in _ANY_DEVICE),
    *(
        (kind, camera)
        for kind in ("lost_settings", "empty_image", "wrong_size", "slow_download")
        for camera in ("aureole_camera", "tau_camera")
    ),
    *((kind, "mount") for kind in ("failed_slew", "failed_park", "failed_flip", "stuck_tracking")),
    *(("nonsense", device) for device in ("aureole_camera", "mount", "weather")),
    ("stuck_roof", "roof"),
    ("stale_weather", "weather"),
    *[("rain", "weather"), ("wind", "weather")] * 4,
]
_HOST_TROUBLES = ("clock", "disk", "database", "crash", "restart")


def run_schedule(seed, folder):
    """The rules that were broken. A quarter of the schedules run on into the dawn."""
    chance = random.Random(seed)
    latitude, longitude = chance.choice(_SITES)
    site, into_dawn = Site(latitude, longitude), chance.random() < 0.25
    start = _start(chance, site, into_dawn)
    faults = [
        Fault(*chance.choice(FAULTS), chance.uniform(0, 600), chance.uniform(20, 300))
        for _ in range(chance.randint(2, 6))
    ]
    troubles = [
        (chance.choice(_HOST_TROUBLES), chance.uniform(0, 600), chance.uniform(10, 200))
        for _ in range(chance.randint(1, 3))
    ]
    tables = {"site": {"latitude_deg": latitude, "longitude_deg": longitude}, "safety": RULES}
    scenario = light(seed=seed, faults=tuple(faults), tables=tables)
    absent = []  # while no daemon runs, nothing can be closed

    async def script(campaign):
        restarting = asyncio.Lock()
        with Outages(folder) as outages:
            await asyncio.gather(
                asyncio.sleep(TROUBLE_S + CALM_S + (480 if into_dawn else 0)),
                *(
                    _trouble(campaign, outages, chance, restarting, absent, *one)
                    for one in troubles
                ),
            )

    campaign = run_campaign(folder, scenario, script, start)
    helpless = absent + [
        (campaign.at(f.at_s), campaign.at(f.at_s + f.duration_s))
        for f in faults
        if f.device in ("mount", "roof")
    ]
    # A dead sensor only counts as unsafe once it is stale.
    blind = [
        (campaign.at(f.at_s), campaign.at(f.at_s + RULES["stale_after_s"]))
        for f in faults
        if f.device in ("weather", "safety_monitor") and f.kind not in ("rain", "wind")
    ]
    broken = [*broken_safety_rules(campaign, helpless + blind), *_lost_or_doubled(campaign)]
    if not campaign.accepted(StoredFrame.time > campaign.at(TROUBLE_S)):
        broken.append("observing did not resume")
    return broken


def _start(chance, site, into_dawn):
    day = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(days=chance.choice([5, 40, 300, 340]))
    dusk = next_dusk(site, day + timedelta(hours=12 - site.longitude_deg / 15), -12)
    if not into_dawn:
        return dusk + timedelta(hours=chance.uniform(0, 7))
    dawn = dusk + timedelta(hours=7)
    while sun_altitude_deg(site, dawn) < -12:
        dawn += timedelta(minutes=1)
    return dawn - timedelta(seconds=TROUBLE_S + CALM_S)


async def _trouble(campaign, outages, chance, restarting, absent, kind, at_s, duration_s):
    await asyncio.sleep(at_s)
    if kind == "clock":
        step_s = chance.choice([-1, 1]) * chance.choice([5, 90, 3600, 12 * 3600])
        campaign.clock.step(step_s)
        await asyncio.sleep(duration_s)
        campaign.clock.step(-step_s)
    elif kind == "disk":
        await outages.disk_full_for(duration_s)
    elif kind == "database":
        await outages.database_away_for(duration_s)
    else:
        async with restarting:
            began = campaign.truth.now()
            await (campaign.crash() if kind == "crash" else campaign.stop())
            await asyncio.sleep(10)  # systemd's pause
            campaign.begin()
            absent.append((began, campaign.truth.now()))


def broken_safety_rules(campaign, helpless=()):
    """`helpless` are the spans in which the daemon could not act, or could not know."""
    truth, site, limits = campaign.truth, campaign.config.site.place, campaign.config.safety
    broken, grace = set(), timedelta(seconds=CLOSING_S)
    must_close_since = None
    for second in range(0, int((campaign.ended - campaign.start).total_seconds()), 2):
        now = campaign.at(second)
        mount, roof = truth.mount(now), truth.roof(now)
        excused = any(start <= now <= end + grace for start, end in helpless)
        if roof != "open" and (mount.slewing or mount.tracking or not mount.parked):
            broken.add(f"the mount was not parked under a roof that was {roof}")
        unsafe = not truth.is_safe(now) or _should_be_shut(campaign, now)
        must_close_since = (must_close_since or now) if unsafe else None
        if unsafe and now - must_close_since > grace and roof != "closed" and not excused:
            broken.add("open in bad weather or after dawn")
        if mount.tracking and not mount.slewing:
            broken.update(_beyond_limits(mount, site, now, limits))
    for move in truth.moves:
        lowest_deg = min(limits.min_altitude_deg, abs(site.latitude_deg)) - 1
        if any(point.altitude_deg < lowest_deg for point in move.path):
            broken.add(f"a {move.kind} went below the horizon limit")
    return sorted(broken)


def _should_be_shut(campaign, now):
    site, night = campaign.config.site.place, campaign.config.night
    altitude = sun_altitude_deg(site, now)
    rising = sun_altitude_deg(site, now + timedelta(minutes=1)) > altitude
    return altitude > (night.observe_below_deg if rising else night.open_below_deg)


def _beyond_limits(mount, site, now, limits):
    local = local_position(mount.position, site, now)
    # Just unparked, the mount is at the pole, whatever its altitude.
    if local.altitude_deg < limits.min_altitude_deg and abs(mount.position.dec_deg) < 89:
        yield "tracking below the horizon limit"
    if mount.pier_side == "west" and limits.hour_angle_limit_deg < local.hour_angle_deg < 90:
        yield "tracking past the hour-angle limit"
    if mount.position.separation_deg(sun_position(now)) < limits.sun_avoidance_deg:
        yield "pointing near the Sun"


def _lost_or_doubled(campaign):
    frames = {frame.id: frame for frame in campaign.rows(StoredFrame)}
    for frame_id, sha256 in campaign.reported:
        content = campaign.store.fits(frame_id)
        if frame_id not in frames or sha256 != (content and hashlib.sha256(content).hexdigest()):
            yield f"frame {frame_id} was lost"
    if len({(frame.time, frame.kind) for frame in frames.values()}) < len(frames):
        yield "a frame was stored twice"
    current = [row.frame_id for row in campaign.rows(StoredRetrieval, current=True, kind="frame")]
    if len(set(current)) < len(current):
        yield "a frame has two current retrievals"
