"""`aureole import`: a folder of frames and a τ table into a store."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aureole_daemon.cli import retrieval_options as options
from aureole_daemon.cli import table_options as tables
from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.cli.tracking import tracking
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.text import one_line

if TYPE_CHECKING:
    from aureole_daemon.config.observing import SiteConfig
    from aureole_daemon.pipeline.archive.report import ImportReport


def command(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER", help="FITS, TIFF or raw frames, with any darks and flats."
        ),
    ],
    tau: Annotated[
        Path | None,
        typer.Option(
            "--tau",
            "--tau-table",
            metavar="TABLE",
            help="Columns of time and τ. By default tau.csv in the folder.",
        ),
    ] = None,
    data: DataOption = DEFAULT_DATA,
    s0: Annotated[
        float | None, options.positive("S", "The star above the cloud, in counts/m²/s.")
    ] = None,
    clear: Annotated[
        list[Path] | None,
        typer.Option(metavar="FRAME", help="The same star in clear sky: gives the PSF and S0."),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the site, gate and retrieval settings from it."),
    ] = None,
    latitude_deg: Annotated[
        str | None, typer.Option(metavar="ANGLE", help="North positive.")
    ] = None,
    longitude_deg: Annotated[
        str | None, typer.Option(metavar="ANGLE", help="East positive.")
    ] = None,
    max_variation: Annotated[
        float | None, options.positive("X", "The most that τ may vary in an accepted frame.")
    ] = None,
    method: options.MethodOption = None,
    habit: options.HabitOption = None,
    habit_prior: options.HabitPriorOption = None,
    cloud_temperature_c: options.CloudTemperatureOption = None,
    wavelength_nm: Annotated[
        float | None, options.wavelength("Centre of the filter. Else the header's, or 672.")
    ] = None,
    pixel_scale_arcsec: options.PixelScaleOption = None,
    aperture_mm: options.ApertureOption = None,
    exposure_s: Annotated[float | None, options.positive("X", "Exposure time.")] = None,
    saturation_adu: options.SaturationOption = None,
    source_diameter_arcsec: options.SourceDiameterOption = None,
    photometry_radius_arcsec: options.PhotometryRadiusOption = None,
    json: JsonFlag = False,
    variable: tables.VariableOption = None,
    vertical: tables.VerticalFlag = False,
    slant: tables.SlantFlag = False,
    time_zone: tables.TimeZoneOption = None,
    date_order: tables.DateOrderOption = None,
    epoch: tables.EpochOption = None,
    fill_value: tables.FillValueOption = None,
    camera_time_zone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of the camera's clock, if EXIF has none.")
    ] = None,
) -> None:
    """Import frames and a τ table, and gate, retrieve and stack them as for a live night.

    What the store already has is skipped. Each file that is passed over is listed, with the reason.
    """
    from aureole_daemon.config import load_config
    from aureole_daemon.config.inputs import read_tau_table
    from aureole_daemon.config.inputs.stated import Stated
    from aureole_daemon.config.inputs.zones import flagged_zone
    from aureole_daemon.config.observing import GateConfig
    from aureole_daemon.pipeline.archive.importing import Importing, ImportRequest
    from aureole_daemon.storage.folder import claim_data_folder
    from aureole_db import Store

    settings = load_config(config) if config else None
    choices = settings.retrieval.model_dump(mode="json") if settings else {}
    gate = settings.gate if settings else GateConfig()
    table = tau or next(folder.glob("[tT][aA][uU].[cC][sS][vV]"), None)
    fills, path = tuple(fill_value or ()), tables.geometry(vertical, slant)
    stated = Stated(variable, time_zone, date_order, epoch, fills, path)
    request = ImportRequest(
        folder,
        read_tau_table(table, stated) if table else None,
        _site(latitude_deg, longitude_deg) or (settings.site if settings else None),
        clear or [],
        {
            "s0": s0,
            "wavelength_nm": wavelength_nm,
            "pixel_scale_arcsec": pixel_scale_arcsec,
            "aperture_mm": aperture_mm,
            "exposure_s": exposure_s,
            "saturation_adu": saturation_adu,
            "source_diameter_arcsec": source_diameter_arcsec,
            "photometry_radius_arcsec": photometry_radius_arcsec,
        },
        gate.model_copy(update={"max_variation": max_variation or gate.max_variation}),
        choices | options.retrieval_choices(method, habit, habit_prior, cloud_temperature_c),
        flagged_zone(camera_time_zone, "--camera-time-zone") if camera_time_zone else None,
    )
    with tracking() as track:
        work = Importing(request, track)
        with claim_data_folder(data), Store.open(data) as store:
            report = work.run(store, data)
    for problem in report.problems:
        print("aureole:", " ".join(problem.split()), file=sys.stderr)
    if json:
        print_json(vars(report))
    else:
        _print_report(report)


def _site(latitude: str | None, longitude: str | None) -> "SiteConfig | None":
    from aureole_daemon.config.observing import SiteConfig
    from aureole_retrieval.notation import parse_degrees

    if latitude is None and longitude is None:
        return None
    if latitude is None or longitude is None:
        raise BadInput("give both --latitude-deg and --longitude-deg")
    try:
        north, east = parse_degrees(latitude, "NS"), parse_degrees(longitude, "EW")
    except ValueError as error:
        raise BadInput(str(error)) from error
    if abs(north) > 90 or not -180 <= east <= 360:
        raise BadInput(f"there is no place at latitude {north:g}° and longitude {east:g}°")
    return SiteConfig(latitude_deg=north, longitude_deg=east)


def _print_report(report: "ImportReport") -> None:
    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{count} {name}" for name, count in counts.items() if count) or "none"

    rows = {
        "New τ samples": report.tau_samples,
        "New frames": report.frames_imported,
        "  accepted": report.frames_accepted,
        "  rejected": listed(report.frames_rejected),
        "Already stored": report.frames_already_stored,
        "Files not used": len(report.passed_over),
        "Retrievals": listed(report.verdicts),
        "Stacks": report.stacks,
    }
    if report.understood:
        print("Read", report.understood)
    for label, value in rows.items():
        print(f"{label:<24}{value}")
    for name, sources in report.sources.items():
        print(f"{name:<24}{'; '.join(sources)}")
    for note in report.notes:
        print("Note:", note)
    by_reason: dict[str, list[str]] = {}
    for path, reason in report.passed_over.items():
        by_reason.setdefault(reason, []).append(path)
    for reason, paths in by_reason.items():
        print(f"Passed over ({one_line(reason)}):", *map(one_line, paths), sep="\n  ")
