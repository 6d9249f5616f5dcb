"""`aureole retrieve`: FITS files in, a size distribution out."""

from pathlib import Path
from typing import Annotated

import typer

from aureole_daemon.cli import retrieval_options as options
from aureole_daemon.cli.output import JsonFlag, print_json


def command(
    frames: Annotated[
        list[Path], typer.Argument(metavar="FRAME", help="FITS files of one star and cloud.")
    ],
    tau: Annotated[
        list[float] | None,
        options.non_negative("T", "Line-of-sight optical depth of the cloud; once, or per frame."),
    ] = None,
    s0: Annotated[
        list[float] | None,
        options.positive("S", "The star above the cloud, in counts/m²/s; once, or per frame."),
    ] = None,
    method: options.MethodOption = None,
    habit: options.HabitOption = None,
    habit_prior: options.HabitPriorOption = None,
    cloud_temperature_c: options.CloudTemperatureOption = None,
    clear: Annotated[
        list[Path] | None,
        typer.Option(metavar="FRAME", help="The same star in clear sky: gives the PSF and S0."),
    ] = None,
    dark: Annotated[list[Path] | None, typer.Option(metavar="FRAME", help="A dark frame.")] = None,
    flat: Annotated[list[Path] | None, typer.Option(metavar="FRAME", help="A flat field.")] = None,
    wavelength_nm: Annotated[
        list[float] | None,
        options.wavelength("Centre of the filter; once, or per frame. Else the header's, or 672."),
    ] = None,
    pixel_scale_arcsec: options.PixelScaleOption = None,
    aperture_mm: options.ApertureOption = None,
    exposure_s: Annotated[
        list[float] | None, options.positive("X", "Exposure time; once, or per frame.")
    ] = None,
    saturation_adu: options.SaturationOption = None,
    source_diameter_arcsec: options.SourceDiameterOption = None,
    tau_sigma: Annotated[float | None, options.non_negative("X", "Standard error of τ.")] = None,
    tau_variation: Annotated[
        float | None, options.non_negative("X", "Standard deviation of τ during the exposure.")
    ] = None,
    photometry_radius_arcsec: options.PhotometryRadiusOption = None,
    airmass: Annotated[
        float | None, options.within("X", "Gives vertical column quantities.", 1, 40)
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the result (.png, .pdf or .svg).")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Retrieve ice crystal sizes from FITS frames of a star behind cirrus.

    A flag overrides the header. The verdict and shape need only the pixel scale.
    Absolute values also need τ, the exposure, the aperture, and --s0 or --clear.
    """
    from aureole_daemon.pipeline.frame_set import read_frame_set
    from aureole_daemon.products.summary import summarise

    choices = options.retrieval_choices(method, habit, habit_prior, cloud_temperature_c)
    if plot:
        from aureole_retrieval import plots

        plots.check_picture_path(plot)
    each = {"tau": tau, "s0": s0, "wavelength_nm": wavelength_nm, "exposure_s": exposure_s}
    common = {
        "pixel_scale_arcsec": pixel_scale_arcsec,
        "aperture_mm": aperture_mm,
        "saturation_adu": saturation_adu,
        "source_diameter_arcsec": source_diameter_arcsec,
        "tau_sigma": tau_sigma,
        "tau_variation": tau_variation,
        "photometry_radius_arcsec": photometry_radius_arcsec,
        "airmass": airmass,
    }
    files = read_frame_set(frames, clear or [], dark or [], flat or [], each, common)
    result = files.retrieve(choices)
    if plot:
        title = frames[0].name + (f" and {len(frames) - 1} more" if frames[1:] else "")
        plots.retrieval_figure(result, files.first.frame.pixels, title).savefig(plot, dpi=130)
    if json:
        print_json(result)
    else:
        print(summarise(result))
