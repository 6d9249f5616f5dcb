"""Fills in the page. Every value is escaped, and the page's policy lets nothing run or load."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import jinja2

from aureole_daemon import __version__
from aureole_daemon.products.hours import LOSSES
from aureole_daemon.telemetry.report import findings
from aureole_daemon.telemetry.report.record import NightRecord, read_record, with_ice
from aureole_db import Store
from aureole_db.models import Event

_REJECTIONS = {
    "unsteady": "τ changed too much", "gap": "τ samples were missing", "tau_low": "τ too low",
    "tau_high": "τ too high", "gradient": "uneven cloud", "camera": "camera fault",
}  # fmt: skip
_VERDICTS = {"ice": "ice", "no_aureole": "no aureole"}
# For these the label says too little, so the longest spell's own reason is added.
_EXPLAINED = ("weather", "device", "stopped")


def render_report(store: Store, night: str) -> str:
    """A night's report as HTML. It blocks for about a second; an unknown night is `BadInput`."""
    return render_page(read_record(store, night))


def render_page(record: NightRecord) -> str:
    from aureole_daemon.telemetry.report import figures  # matplotlib, needed once a day

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"duration": findings.duration, "colour": figures.colour_of}
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    best = record.showpiece
    return template.render(
        record=record,
        version=__version__,
        caveats=list(findings.caveats(record)),
        headline=findings.headline(record),
        needs=list(findings.needs_a_person(record)),
        reassurance=findings.reassurance(record),
        exposed_h=sum(frame.exposure_s for frame in record.frames if frame.accepted) / 3600,
        uses=list(_uses(record)),
        quartiles_um=findings.diameter_quartiles_um(record.retrievals),
        rejections=Counter(
            _REJECTIONS.get(f.reason or "", f.reason) for f in record.frames if not f.accepted
        ).most_common(),
        verdicts=Counter(_VERDICTS.get(r.verdict, r.verdict) for r in record.retrievals),
        targets=list(_targets(record)),
        warnings=_alike(record.warnings),
        night_picture=figures.night_picture(record, width_in=8),
        narrow_night_picture=figures.night_picture(record, width_in=4.2),
        retrieval_pictures=figures.retrieval_pictures(best.result) if best else [],
    )


def _uses(record: NightRecord) -> Iterator[dict[str, Any]]:
    hours = record.hours
    yield {"cause": None, "label": "Observing", "hours": hours.observed_h, "reason": None}
    for cause, lost_h in hours.lost_h.items():
        spells = (spell for spell in record.timeline.spells if spell.cause == cause)
        longest = max(spells, key=lambda spell: spell.hours)
        reason = longest.reason if cause in _EXPLAINED and longest.hours > 1 / 60 else None
        yield {"cause": cause, "label": LOSSES.get(cause, cause), "hours": lost_h, "reason": reason}


def _targets(record: NightRecord) -> Iterator[dict[str, Any]]:
    for name in dict.fromkeys(frame.target for frame in record.frames):
        frames = [frame for frame in record.frames if frame.target == name]
        icy = with_ice([row for row in record.retrievals if row.target == name])
        yield {
            "name": name or "unnamed",
            "taken": len(frames),
            "accepted": sum(frame.accepted for frame in frames),
            "icy": len(icy),
            "quartiles_um": findings.diameter_quartiles_um(icy),
        }


def _alike(events: list[Event]) -> list[list[Event]]:
    """Events that differ only in their numbers."""
    groups = defaultdict(list)
    for event in events:
        groups[re.sub(r"[-+\d.]+", "", event.message)].append(event)
    return list(groups.values())
