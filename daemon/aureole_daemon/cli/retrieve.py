"""`aureole retrieve`: frames or radial profiles in, a size distribution out."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from aureole_daemon.cli import retrieval_options as options
from aureole_daemon.cli import table_options as tables
from aureole_daemon.cli.output import JsonFlag, print_json


class SourceName(StrEnum):
    """What a profile may be of."""

    STAR = "star"
    PLANET = "planet"
    MOON = "moon"
    SUN = "sun"


def command(
    frames: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="FITS, TIFF or raw frames of one star and cloud, or profiles as CSV.",
        ),
    ],
    tau: Annotated[
        list[float] | None,
        options.non_negative("T", "Line-of-sight optical depth of the cloud; once, or per file."),
    ] = None,
    s0: Annotated[
        list[float] | None,
        options.positive("S", "The star above the cloud, in counts/m²/s; once, or per file."),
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
        options.wavelength("Centre of the filter; once, or per file. Else the header's, or 672."),
    ] = None,
    pixel_scale_arcsec: options.PixelScaleOption = None,
    aperture_mm: options.ApertureOption = None,
    exposure_s: Annotated[
        list[float] | None, options.positive("X", "Exposure time; once, or per file.")
    ] = None,
    saturation_adu: options.SaturationOption = None,
    source_diameter_arcsec: Annotated[
        list[float] | None, options.within("X", "Of the source's disc; once, or per file.", 0, 2100)
    ] = None,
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
    source: Annotated[
        list[SourceName] | None,
        typer.Option(case_sensitive=False, help="What a profile is of; once, or per file."),
    ] = None,
    angle_unit: Annotated[
        Literal["deg", "rad", "mrad", "arcmin", "arcsec"] | None,
        typer.Option(help="Of a profile's angles, if its header has none."),
    ] = None,
    variable: tables.VariableOption = None,
    fill_value: tables.FillValueOption = None,
) -> None:
    """Retrieve ice crystal sizes from frames of a star behind cirrus, or from radial profiles.

    A flag overrides the header. The verdict and shape need only the pixel scale.
    Absolute values also need τ, the exposure, the aperture, and --s0 or --clear.

    A profile is a table of angle, radiance per steradian and perhaps its error. Its --s0 is in
    the unit of the radiance times a steradian. Several files give one distribution.
    """
    from aureole_daemon.cli.retrieve_files import Files
    from aureole_daemon.config.inputs.stated import Stated
    from aureole_daemon.pipeline.profile_set import profile_of_frames, retrieve_together
    from aureole_daemon.products.summary import summarise

    choices = options.retrieval_choices(method, habit, habit_prior, cloud_temperature_c)
    if plot:
        from aureole_retrieval import plots

        plots.check_picture_path(plot)
    each: dict[str, list[Any] | None] = {
        "tau": tau,
        "s0": s0,
        "wavelength_nm": wavelength_nm,
        "exposure_s": exposure_s,
        "source_diameter_arcsec": source_diameter_arcsec,
        "source": [name.value for name in source or ()],
    }
    common = {
        "pixel_scale_arcsec": pixel_scale_arcsec,
        "aperture_mm": aperture_mm,
        "saturation_adu": saturation_adu,
        "tau_sigma": tau_sigma,
        "tau_variation": tau_variation,
        "photometry_radius_arcsec": photometry_radius_arcsec,
        "airmass": airmass,
    }
    stated = Stated(variable, fill_values=tuple(fill_value or ()), unit=angle_unit)
    images, profiles = Files(
        frames, clear or [], dark or [], flat or [], each, common, stated
    ).read()
    if images and not profiles:
        result = images.retrieve(choices)
    else:
        profiles += [profile_of_frames(images, choices)] if images else []
        result = retrieve_together(profiles, choices, airmass)
    if plot:
        title = frames[0].name + (f" and {len(frames) - 1} more" if frames[1:] else "")
        if images and not profiles:
            figure = plots.retrieval_figure(result, images.first.frame.pixels, title)
        else:
            figure = plots.profiles_figure(result, [each.name for each in profiles], title)
        figure.savefig(plot, dpi=130)
    if json:
        print_json(result)
    else:
        print(summarise(result))
