"""`aureole calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.core.errors import JobFailed


def command(
    data: DataOption = DEFAULT_DATA,
    tau_s0: Annotated[
        float | None, Option(help="Set Capella at the zenith in the τ camera, in counts/m²/s.")
    ] = None,
    aureole_s0: Annotated[float | None, Option(help="Set the same in the aureole camera.")] = None,
    wavelength_nm: Annotated[
        float | None, Option(help="The filter that --aureole-s0 is for, if there are several.")
    ] = None,
    extinction: Annotated[float | None, Option(help="Set clear air's τ per airmass.")] = None,
    force: Annotated[
        bool, Option("--force", help="Have the running daemon take the sky as clear now.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show the calibrations in force, set them, or have one taken now."""
    from aureole_daemon.calibration import manual
    from aureole_db import Store

    with Store.open(data, create=False) as store:
        if (tau_s0, aureole_s0, extinction) != (None, None, None):
            manual.set_values(store, tau_s0, aureole_s0, wavelength_nm, extinction)
        if force:
            _ask_daemon(data)
        in_force = manual.in_force(store)
    if as_json:
        print_json(in_force)
        return
    print(manual.describe(in_force))
    if force:
        print("The daemon calibrates within three minutes, if its star holds steady.")


def _ask_daemon(data: Path) -> None:
    from aureole_daemon.night.operator import REQUEST_FILE
    from aureole_daemon.service.status_file import read_status_file
    from aureole_daemon.storage.folder import daemon_is_running

    if not daemon_is_running(data):
        raise JobFailed(f"--force needs a daemon, and none is running on {data}")
    if read_status_file(data).get("target", "not known") is None:
        raise JobFailed("--force needs a star, and the daemon is not observing one")
    (data / REQUEST_FILE).touch()
