"""The morning report: one self-contained page about one night."""

from aureole_daemon.products.hours import LOSSES, Hours
from aureole_daemon.telemetry.report.morning import MorningReport
from aureole_daemon.telemetry.report.page import render_report
from aureole_daemon.telemetry.report.record import hours_of

__all__ = ["LOSSES", "Hours", "MorningReport", "hours_of", "render_report"]
