"""What a job is fitted with, and what becomes of its frames."""

import numpy as np
import pytest
from sqlalchemy import delete, update

from aureole_daemon.calibration import manual
from aureole_daemon.config.observing import GateConfig, RetrievalConfig
from aureole_daemon.pipeline.backlog import Backlog
from aureole_daemon.pipeline.jobs import finish
from aureole_daemon.pipeline.retrieving import gather, retrieve_stored
from aureole_daemon.products.datasets import open_retrievals, screened
from aureole_db.models import FramePixels, StoredFrame
from aureole_db.pixels import attach_pixels
from tests.support.pipeline import catch_up, current, exposures, type_s0


@pytest.fixture
def store(copy_of_night):
    """Calibrated, so that every frame is about to be fitted again."""
    store = copy_of_night()
    type_s0(store, 1.5e8)
    return store


def accepted(store):
    return [frame for frame in exposures(store) if frame.accepted]


def change(store, frame, pixels=None, **values):
    with store.write() as session:
        if pixels is not None:
            attach_pixels(frame, pixels)
            fits = frame.pixels.fits
            session.execute(update(FramePixels).filter_by(frame_id=frame.id).values(fits=fits))
        if values:
            session.execute(update(StoredFrame).filter_by(id=frame.id).values(**values))


def add_master(store, kind, like, pixels):
    same = (
        "night",
        "exposure_s",
        "binning",
        "wavelength_nm",
        "pixel_scale_arcsec",
        "temperature_c",
    )
    row = StoredFrame(kind=kind, **{name: getattr(like, name) for name in same})
    row.time, row.origin_x, row.origin_y = exposures(store)[0].time, like.origin_x, like.origin_y
    attach_pixels(row, pixels.astype(np.float32))
    store.add(row)
    return row.id


def tilt(shape, size):
    return np.broadcast_to(1 + size * np.tanh((np.arange(shape[1]) - shape[1] / 2) / 20), shape)


def test_work_goes_on_past_a_ruined_frame_and_a_gradient_is_rejected(store):
    ruined, lopsided, *good = accepted(store)
    pixels = store.pixels(lopsided.id).astype(float)
    sky = np.median(pixels[:20])
    change(store, lopsided, sky + (pixels - sky) * tilt(pixels.shape, 0.3))
    with store.write() as session:
        session.execute(delete(FramePixels).filter_by(frame_id=ruined.id))
    assert [one.job.rows[0].id for one in catch_up(store) if one.error] == [ruined.id]
    assert {frame.stage for frame in exposures(store)} == {"done"}
    assert [frame.id for frame in exposures(store) if frame.reason == "gradient"] == [lopsided.id]
    sound = {one.frame_id for one in current(store) if "outdated_calibration" not in one.flags}
    assert sound == {frame.id for frame in good}
    stacked = {id_ for one in current(store, "stack") for id_ in one.frame_ids}
    assert stacked and stacked.isdisjoint({ruined.id, lopsided.id})
    assert catch_up(store) == []


def test_frames_that_a_bad_flat_rejected_come_back_when_it_is_withdrawn(store):
    catch_up(store)
    good, stacks = accepted(store), [one.result for one in current(store, "stack")]
    add_master(store, "flat", good[0], 3e4 * tilt(store.pixels(good[0].id).shape, 0.3))
    catch_up(store)
    assert sum(frame.reason == "gradient" for frame in exposures(store)) == len(good)
    assert current(store) == current(store, "stack") == []
    manual.withdraw(store, [e.id for e in manual.enrolled(store).entries if e.kind == "flat"])
    catch_up(store)
    assert [frame.id for frame in accepted(store)] == [frame.id for frame in good]
    assert [one.result for one in current(store, "stack")] == stacks != []


def test_a_withdrawn_flat_flags_a_retrieval_that_cannot_be_made_again(store):
    first = accepted(store)[0]
    add_master(store, "flat", first, 3e4 * tilt(store.pixels(first.id).shape, 0))
    catch_up(store)
    change(store, first, pixel_bytes=None)
    manual.withdraw(store, [e.id for e in manual.enrolled(store).entries if e.kind == "flat"])
    catch_up(store)
    assert [r.frame_id for r in current(store) if "outdated_calibration" in r.flags] == [first.id]


def test_each_frame_of_a_stack_gets_its_own_flat_and_dark(store, copy_of_night):
    """The second filter has a strong pattern and a warm sensor, which its masters take out."""
    plain = copy_of_night()
    type_s0(plain, 1.5e8)
    for each, size in ((plain, 0.0), (store, 0.3)):
        frames = accepted(each)
        response = tilt(each.pixels(frames[0].id).shape, size)
        glow = 300 * (response[:, ::-1] - 1)
        for frame in frames[1::2]:
            pixels = each.pixels(frame.id)
            spoilt = np.where(pixels >= frame.saturation_adu, 1e6, pixels * response + glow)
            change(each, frame, spoilt, wavelength_nm=500, temperature_c=20, saturation_adu=1e6)
        first, second = accepted(each)[:2]
        masters = [
            add_master(each, "dark", first, 0 * glow),
            add_master(each, "dark", second, glow),
            add_master(each, "flat", first, 3e4 + 0 * glow),
            add_master(each, "flat", second, 3e4 * response + glow),
        ]
        catch_up(each)
    found, expected = (current(each, "stack")[0] for each in (store, plain))
    assert found.frame_ids[-4:] == masters
    assert found.result["diagnostics"]["frames_with_gradient"] == 0
    assert found.result["diagnostics"]["wavelengths_nm"] == [672, 500]
    assert (found.verdict, found.flags) == ("ice", expected.flags)


def test_a_fit_that_a_calibration_overtakes_is_dropped_and_made_again(store):
    backlog = Backlog(store, RetrievalConfig(), GateConfig())
    backlog.review_a_night()
    (job,) = backlog.next_jobs(None, 1)
    fitted = retrieve_stored(gather(store, job, {}))
    type_s0(store, 2e8)
    backlog.review_a_night()
    assert finish(store, job, fitted).retrieval is None
    (again,) = backlog.next_jobs(None, 1)
    assert again.rows[0].id == job.rows[0].id
    assert again.rows[0].tau - job.rows[0].tau == pytest.approx(np.log(2 / 1.5))


def test_a_frame_that_the_cameras_flag_is_screened_out_and_joins_no_stack(store):
    flagged = accepted(store)[1]
    change(store, flagged, flags=["cameras_disagree"])
    catch_up(store)
    assert [r.frame_id for r in current(store) if "cameras_disagree" in r.flags] == [flagged.id]
    assert not any(flagged.id in one.frame_ids for one in current(store, "stack"))
    product = open_retrievals(store.file.parent)
    raw = product["quality_level"].values == 10
    assert list(product["frame_id"].values[raw]) == [flagged.id]
    assert list(np.isnan(screened(product)["area_weighted_diameter"].values)) == list(raw)
