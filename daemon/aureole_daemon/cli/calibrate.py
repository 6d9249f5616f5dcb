"""`aureole calibrate`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.core.errors import BadInput, JobFailed

_WORKED_OUT_AGAIN = (
    "A running daemon works out the stored results again by itself; "
    "without one, run `aureole reprocess`."
)
_CORRECTS = (
    "This corrects entry {}, for past data too. If that was right until the instrument changed, "
    "withdraw the new entry, give --reset, and type the values again."
)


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
    show_history: Annotated[
        bool, Option("--history", help="List every calibration, and what became of it.")
    ] = False,
    withdraw: Annotated[
        bool, Option("--withdraw", help="Undo the entries with these IDs, for past data too.")
    ] = False,
    reset: Annotated[
        bool, Option("--reset", help="Start afresh from now on. Past data keep their calibration.")
    ] = False,
    camera: Annotated[
        Literal["tau_camera", "aureole_camera"] | None,
        Option(help="With --withdraw: only this camera's S0, where an entry has both."),
    ] = None,
    ids: Annotated[
        list[int] | None, Argument(metavar="[ID]...", help="Entries to withdraw.")
    ] = None,
) -> None:
    """Show the calibrations in force or their history, set or undo them, or have one taken now."""
    from aureole_daemon.calibration import listing, manual
    from aureole_db import Store

    sets = (tau_s0, aureole_s0, extinction) != (None, None, None)
    if withdraw != bool(ids):
        raise BadInput("--withdraw and the ids of entries go together, as in --withdraw 12 13")
    if camera and not withdraw:
        raise BadInput("--camera says whose S0 to withdraw, so it goes only with --withdraw")
    if withdraw + reset + (sets or force) > 1:
        raise BadInput("--withdraw, --reset and a new calibration are separate steps; give one")
    notes = []
    with Store.open(data, create=False) as store:
        if ids:
            manual.withdraw(store, ids, camera)
            notes.append(f"Withdrawn: {', '.join(map(str, sorted(set(ids))))}. {_WORKED_OUT_AGAIN}")
        if reset:
            manual.reset(store)
            notes.append("Reset from now on. To undo an entry for past data, use --withdraw.")
        if sets:
            corrected = manual.set_values(store, tau_s0, aureole_s0, wavelength_nm, extinction)
            notes += [_CORRECTS.format(id_) for id_ in corrected]
        if force:
            notes += _ask_daemon(data)
            if warning := manual.warning_against_forcing(store):
                print(f"Warning: {warning}", file=sys.stderr)
        history = manual.enrolled(store)
        in_force = listing.in_force(store, history)
    if as_json:
        listed = [listing.entry_json(entry) for entry in history.entries]
        print_json({"history": listed} if show_history else in_force)
    elif show_history:
        print(listing.describe_history(history.entries), *notes, sep="\n")
    else:
        print(listing.describe_in_force(in_force, history), *notes, sep="\n")


def _ask_daemon(data: Path) -> list[str]:
    from aureole_daemon.night.operator import REQUEST_FILE
    from aureole_daemon.service.status_file import read_status_file
    from aureole_daemon.storage.folder import daemon_is_running

    if not daemon_is_running(data):
        raise JobFailed(f"--force needs a daemon, and none is running on {data}")
    if read_status_file(data).get("target", "not known") is None:
        raise JobFailed("--force needs a star, and the daemon is not observing one")
    (data / REQUEST_FILE).touch()
    return ["The daemon calibrates within three minutes, if its star holds steady."]
