"""Goes through the stored rows in order, and works out what each comes to."""

import dataclasses
import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from aureole_daemon.calibration import entries, joint, solving
from aureole_daemon.calibration.entries import Entry, in_effect_from, night_of, origin_of
from aureole_daemon.calibration.masters import Master, MasterSeries
from aureole_daemon.calibration.response import Response
from aureole_daemon.calibration.series import JUMP, Point, S0Series
from aureole_daemon.calibration.setups import CAMERA_NAMES, CameraSetup, Era, Eras, Role
from aureole_daemon.calibration.visit_record import VisitRecord
from aureole_db.models import Calibration, StoredFrame
from aureole_retrieval.tau.langley import HALO_TOLERANCE
from aureole_retrieval.tau.normal_equations import Equations

_SAME_NIGHT = timedelta(hours=10)
# A PSF is made from the frames of the visits that gave the S0 stored just before it.
_PSF_FOLLOWS = timedelta(minutes=2)

SeriesKey = tuple[Role, Era, str | None]  # the last is the aureole camera's filter


class Replay:
    """The tables that `History` answers from. They depend on no row that is withdrawn."""

    def __init__(self, rows: Sequence[Calibration], masters: Sequence[StoredFrame]) -> None:
        """`rows` are in the order in which they were stored, and `masters` in order of time."""
        self.entries: list[Entry] = []
        self.series: dict[SeriesKey, S0Series] = defaultdict(S0Series)
        self.masters: dict[tuple[str, Era], MasterSeries] = defaultdict(MasterSeries)
        self.psfs: dict[Era, list[Calibration]] = defaultdict(list)
        self.withdrawn = _withdrawals(rows)
        self._withdrawn_of = {role: _withdrawals(rows, role) for role in CAMERA_NAMES}
        self.eras = {role: Eras(_first_setup(rows, role)) for role in CAMERA_NAMES}
        # For each refit of a night's S0, the night's last one, which stands for them all.
        self.last_fit: dict[Calibration, Calibration] = {}
        self._eras_of: dict[Calibration, dict[Role, Era]] = {}
        self._points: dict[Calibration, dict[str | None, Point]] = defaultdict(dict)
        # For each measured S0 of the τ camera, its row and what was known of the stars with it.
        self._measured: dict[Point, tuple[Calibration, Equations]] = {}
        for row in rows:
            self._follow_instrument(row)
        self._take_s0([row for row in rows if row.kind == entries.PHOTOMETRIC])
        self._fit_nights_together()
        self._take_psfs(rows)
        self._take_masters(rows, masters)
        for row in rows:
            if row.kind == entries.DIMMING:
                self._take_dimming(row)
        self.entries.sort(key=lambda entry: entry.id or math.inf)

    def _list(self, row: Calibration, role: Role | None = None, summary: str = "") -> Entry:
        setup = self._eras_of[row][role].setup if role else None
        entry = Entry.of(row, camera=role, setup=setup, summary=summary)
        if by := (self._withdrawn_of[role] if role else self.withdrawn).get(row.id):
            entry.settle("withdrawn", f"by entry {by}")
        self.entries.append(entry)
        return entry

    def withdrawals_of(self, row: Calibration) -> list[int | None]:
        """For each camera, the entry that has withdrawn what the row says of it, if any."""
        return [withdrawn.get(row.id) for withdrawn in self._withdrawn_of.values()]

    def _follow_instrument(self, row: Calibration) -> None:
        summary, role = None, None
        if row.kind == entries.INSTRUMENT:
            role, setup = row.values["role"], CameraSetup.from_values(row.values)
            old = self.eras[role].latest
            self.eras[role].begin(row.time, Era(setup, old.resets))
            if old.setup != setup:
                summary = setup.changes_since(old.setup) if old.setup else "another instrument"
        elif row.kind == entries.RESET:
            summary = "both cameras start afresh"
            for eras in self.eras.values() if row.id not in self.withdrawn else ():
                eras.begin(in_effect_from(row), Era(eras.latest.setup, eras.latest.resets + 1))
        elif row.kind == entries.WITHDRAWAL:
            summary = f"of {', '.join(map(str, row.values['asked']))}"
            if camera := row.values.get("camera"):
                summary += f", for the {CAMERA_NAMES[camera]} only"
        self._eras_of[row] = {camera: eras.latest for camera, eras in self.eras.items()}
        if summary:
            self._list(row, role, summary)

    def _take_s0(self, rows: Sequence[Calibration]) -> None:
        for fits in self._nights_of_fits(rows):
            self.last_fit |= dict.fromkeys(fits, fits[-1])
        configured = None
        for row in sorted(rows, key=in_effect_from):
            if row.origin == "configured":
                if row.values == configured:  # stored again while the database was away
                    continue
                configured = row.values
                if not row.values.get("tau_s0"):
                    self._drop_configured(row)
            if self.last_fit.get(row, row) is row:
                self._offer(row)

    def _drop_configured(self, row: Calibration) -> None:
        for (role, era, _), series in self.series.items():
            last = series.latest
            if era == self._eras_of[row][role] and last and last.entry.origin == "configured":
                series.points.pop().entry.settle("replaced", "taken out of the configuration")

    def _nights_of_fits(self, rows: Sequence[Calibration]) -> list[list[Calibration]]:
        nights: list[list[Calibration]] = []
        for row in rows:
            if origin_of(row) != "measured":
                continue
            last = nights[-1][-1] if nights else None
            if (
                last is None
                or night_of(row) != night_of(last)
                or (night_of(row) is None and abs(row.time - last.time) > _SAME_NIGHT)
                or self._eras_of[row] != self._eras_of[last]
                or self.withdrawals_of(row) != self.withdrawals_of(last)
            ):
                nights.append([])
            nights[-1].append(row)
        return nights

    def _offer(self, row: Calibration) -> None:
        eras, end = self._eras_of[row], in_effect_from(row)
        start = datetime.fromisoformat(row.values["start"]) if "start" in row.values else end
        last = self.series["tau_camera", eras["tau_camera"], None].latest_measured
        known = self._measured[last][1] if last else Equations()
        halo, lens = row.values.get("halo"), eras["aureole_camera"]
        for key, response in list(self._responses(row, known)):
            role: Role = "tau_camera" if key is None else "aureole_camera"
            entry = self._list(row, role)
            entry.filter_nm = None if key is None else float(key)
            point = Point(entry, response, start, end, halo, night_of(row), lens)
            self._points[row][key] = point
            if entry.status == "withdrawn":
                continue
            if row.values.get("aureole_seen"):
                entry.reason = "recent frames showed an aureole, so the sky was not clear"
            if key is None and point.measured:
                self._measured[point] = row, joint.with_evidence_of(row, known)
            self.series[role, eras[role], key].offer(point)

    def _fit_nights_together(self) -> None:
        """Candidates were tested on what was known before them. The adopted ones now learn from
        later nights too."""
        for series in self.series.values():
            rows = [self._measured[point][0] for point in series.points if point in self._measured]
            for row, responses in zip(rows, joint.fit_together(rows), strict=True):
                for key, response in responses.items():
                    self._points[row][key].take(response)

    def _responses(
        self, row: Calibration, known: Equations
    ) -> Iterator[tuple[str | None, Response]]:
        """What the row says of the τ camera (`None`) and of each filter of the aureole camera."""
        eras, values = self._eras_of[row], row.values
        tau_series = self.series["tau_camera", eras["tau_camera"], None]
        if origin_of(row) not in ("typed", "forced"):
            yield from joint.fit_among(row, known).items()
            return
        blank = Response(1.0, values["usual_extinction"])
        tau = tau_series.latest.response if tau_series.latest else blank
        old = {
            key: series.latest.response
            for (role, era, key), series in self.series.items()
            if era == eras[role] and series.latest
        }
        if "visit" in values:
            visit = VisitRecord(**values["visit"])
            for key, flux in visit.fluxes.items():
                yield key, old.get(key, tau).through(visit, flux)
            return
        given = values["given"]
        typed = [(None, given["tau_s0"]), *given["aureole_s0"].items()]
        changed = {key: old.get(key, tau).with_capella_at(s0) for key, s0 in typed if s0}
        if (extinction := given["extinction_per_airmass"]) is not None:
            changed = {
                key: dataclasses.replace(response, extinction_per_airmass=extinction)
                for key, response in (old | changed).items()
            }
        yield from changed.items()

    def _take_psfs(self, rows: Sequence[Calibration]) -> None:
        source = None
        for row in rows:
            if row.kind == entries.PHOTOMETRIC and origin_of(row) not in ("typed", "configured"):
                source = row
            if row.kind != entries.PSF:
                continue
            light = row.values.get("light_from_0.03_to_0.3_deg")
            summary = f"{light:.2%} of the light at 0.03–0.3°" if light else ""
            entry = self._list(row, "aureole_camera", summary)
            if entry.status == "adopted" and source and abs(row.time - source.time) < _PSF_FOLLOWS:
                self._judge_psf(entry, source)
            if entry.status == "adopted":
                self.psfs[self._eras_of[row]["aureole_camera"]].append(row)

    def _judge_psf(self, entry: Entry, source: Calibration) -> None:
        """A PSF is only as good as the sky that it was taken in, and that is the S0's sky."""
        last = self.last_fit.get(source, source)
        filters = [point.entry for key, point in self._points[last].items() if key is not None]
        s0, halo = next(reversed(filters), None), source.values.get("halo")
        entry.origin = origin_of(source)
        if source.id in self._withdrawn_of["aureole_camera"]:
            entry.settle("withdrawn", f"with entry {source.id}")
        elif source.values.get("aureole_seen"):
            entry.settle("held", "recent frames showed an aureole")
        elif s0 and s0.status != "adopted":
            entry.settle("held", f"the S0 of the same sky, {s0.name}, is {s0.status}")
        elif "visit" in source.values or "sums" in source.values:
            lens = last.values["halo"] if "sums" in last.values else self._halo_before(source)
            if lens is None and source.values["aureole_seen"] is None:
                entry.settle("held", "no recent frame shows that the sky had no aureole")
            elif lens and halo and halo > lens + HALO_TOLERANCE:
                entry.settle("held", f"an aureole: {halo / lens:.1f} times the lens's own halo")

    def _halo_before(self, row: Calibration) -> float | None:
        return self.lens_halo(self._eras_of[row]["aureole_camera"], row.time)

    def lens_halo(self, era: Era, until: datetime | None = None) -> float | None:
        """The aureole lens's own halo, as it was last measured by that time."""
        known = [
            (point.end, point.halo)
            for (role, its_era, _), series in self.series.items()
            if (role, its_era) == ("aureole_camera", era)
            for point in series.points
            if point.measured and point.halo and point.end <= (until or point.end)
        ]
        return max(known)[1] if known else None

    def _take_dimming(self, row: Calibration) -> None:
        """Stars that are dim with no more halo than the lens has are behind dew, not cirrus."""
        series = self.series["tau_camera", self._eras_of[row]["tau_camera"], None]
        visits = [VisitRecord(**one) for one in row.values["visits"]]
        lens, night = self._halo_before(row), night_of(row)
        halo = statistics.median(solving.halo_shares(visits))
        if not (lens and night) or halo > lens + HALO_TOLERANCE:
            return
        clear = [(visit, series.at(visit, row.time, visit.airmass)) for visit in visits]
        ratios = [math.log(visit.flux / s0.flux) for visit, s0 in clear if s0]
        if ratios and (change := statistics.median(ratios)) < -JUMP:
            summary = f"stars were {-math.expm1(change):.0%} too dim with no aureole, as under dew"
            if self._list(row, "tau_camera", summary).status == "adopted":
                series.note_dimming(night)

    def _take_masters(self, rows: Sequence[Calibration], frames: Sequence[StoredFrame]) -> None:
        enrolled = {row.values["frame_id"]: row for row in rows if row.kind in entries.MASTERS}
        for frame in frames:
            row, era = enrolled.get(frame.id), self.eras["aureole_camera"].at(frame.time)
            entry = Entry(
                row.id if row else None, frame.time, frame.kind, "measured", "aureole_camera"
            )
            entry.setup, entry.values = era.setup, {"frame_id": frame.id}
            entry.summary = f"frame {frame.id}"
            if frame.kind == "flat":
                entry.filter_nm = frame.wavelength_nm
            else:
                entry.summary += f", {frame.exposure_s:g} s"
            self.entries.append(entry)
            if row and row.id in self.withdrawn:
                entry.settle("withdrawn", f"by entry {self.withdrawn[row.id]}")
            else:
                self.masters[frame.kind, era].offer(Master(entry, frame))


def _withdrawals(rows: Sequence[Calibration], role: Role | None = None) -> dict[int, int]:
    """For each withdrawn row, the row that withdrew it. A withdrawal can itself be withdrawn.

    Given `role`, those for that camera alone count too.
    """
    withdrawn: dict[int, int] = {}
    for row in reversed(rows):
        standing = row.kind == entries.WITHDRAWAL and row.id not in withdrawn
        if standing and row.values.get("camera") in (None, role):
            withdrawn |= dict.fromkeys(row.values["ids"], row.id)
    return withdrawn


def _first_setup(rows: Sequence[Calibration], role: Role) -> CameraSetup | None:
    """What was stored before any setup holds for the first, unless the frames said otherwise."""
    for row in rows:
        if row.kind == entries.INSTRUMENT and row.values["role"] == role:
            return CameraSetup.from_values(row.values) if row.values["inherits"] else None
    return None
