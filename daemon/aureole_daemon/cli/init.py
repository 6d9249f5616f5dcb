"""aureole init"""

import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole_daemon.cli.configuration import DEFAULT_CONFIG
from aureole_daemon.cli.output import JsonFlag, print_json
from aureole_daemon.core.errors import BadInput, JobFailed
from aureole_daemon.core.text import one_line

_DEVICES = "Devices, by address or by their name on a --server"


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def _device(text: str) -> Any:
    return _option(_DEVICES, "DEVICE", text)


def command(
    context: typer.Context,
    server: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL", help="indi://host:port or alpaca://host:port. Repeat for more."
        ),
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="Only list the devices.")] = False,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write.")] = DEFAULT_CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    json: JsonFlag = False,
    name: Annotated[str | None, _option("Site", "TEXT", "The site's name.")] = None,
    latitude: Annotated[str | None, _option("Site", "DEG", "North positive.")] = None,
    longitude: Annotated[str | None, _option("Site", "DEG", "East positive.")] = None,
    elevation: Annotated[str | None, _option("Site", "M", "Above sea level.")] = None,
    aureole_camera: Annotated[str | None, _device("Takes the long exposures.")] = None,
    tau_camera: Annotated[str | None, _device("Measures the star once a second.")] = None,
    mount: Annotated[str | None, _device("Carries both.")] = None,
    filter_wheel: Annotated[str | None, _device("On the aureole camera.")] = None,
    focuser: Annotated[str | None, _device("On the aureole camera.")] = None,
    weather: Annotated[str | None, _device("A weather station.")] = None,
    safety_monitor: Annotated[str | None, _device("Says safe or unsafe.")] = None,
    roof: Annotated[str | None, _device("A roll-off roof or a dome.")] = None,
    power_switch: Annotated[str | None, _device("To cycle the power of a hung device.")] = None,
    allsky_camera: Annotated[str | None, _device("Records the whole sky.")] = None,
    aureole_focal_length_mm: Annotated[str | None, _option("Optics", "MM", "Else 200.")] = None,
    aureole_aperture_mm: Annotated[str | None, _option("Optics", "MM", "Or as in f/2.8.")] = None,
    tau_focal_length_mm: Annotated[str | None, _option("Optics", "MM", "Else 200.")] = None,
    tau_aperture_mm: Annotated[str | None, _option("Optics", "MM", "Or as in f/2.8.")] = None,
    wavelength_nm: Annotated[
        str | None, _option("Optics", "NM", "Of the aureole camera's filter. Else 672.")
    ] = None,
    filter_slot: Annotated[
        str | None, _option("Optics", "N", "Where the wheel holds that filter. Else 0.")
    ] = None,
    device: Annotated[
        list[str] | None,
        _option(_DEVICES, "ROLE=DEVICE", "Any role, as in watchdog=WatchDog. Repeat for more."),
    ] = None,
    discover: Annotated[
        bool, typer.Option("--discover", help="Also find Alpaca servers, by a broadcast.")
    ] = False,
    phone: Annotated[
        bool,
        typer.Option("--phone", help="Let other machines reach the dashboard, with the token."),
    ] = False,
) -> None:
    """List the devices on your servers and write a configuration. Asks for what no flag gives."""
    from aureole_daemon.config import load_config, parse_config
    from aureole_daemon.instrument.equipment import build_equipment
    from aureole_daemon.setup import dashboard
    from aureole_daemon.setup.interview import REQUIRED_ROLES, Interview, given_devices, roles_of
    from aureole_daemon.setup.servers import ask_for_servers, list_discovered, list_servers
    from aureole_daemon.setup.template import render_config
    from aureole_drivers.clock import SystemClock

    if not list_only:
        _refuse_unwritable(out, force)
    given = given_devices(context.params, device or ())
    has_devices = all(given[role] for role in REQUIRED_ROLES) and not list_only
    listings = list_servers(server or ([] if has_devices or discover else ask_for_servers()))
    if discover:
        listings += list_discovered(listings)
        if not (listings or has_devices):
            raise JobFailed("no device was found; name a server with --server")
    devices = [
        {"number": number, "device": str(each.address), "name": each.name, "roles": roles_of(each)}
        for number, each in enumerate(listings, 1)
    ]
    if not json:
        _print_devices(devices)
    if list_only:
        if json:
            print_json({"devices": devices, "file": None})
        return
    interview = Interview(context.params | given, listings, given.keys() - context.params.keys())
    document, token_file = interview.document(), dashboard.token_file_for(out)
    document["api"] = {"token_file": token_file.name}
    if phone or interview.wants_a_phone():
        document["api"]["host"] = dashboard.EVERY_ADDRESS
    build_equipment(parse_config(document), SystemClock())
    dashboard.make_token_file(token_file)
    out.write_text(render_config(document), encoding="utf-8")
    api = load_config(out).api
    if json:
        written = {"file": str(out), "token_file": str(token_file)}
        print_json({"devices": devices, **written, "dashboard": dashboard.links(api)[0]})
    else:
        flag = "" if out == DEFAULT_CONFIG else f" --config {shlex.quote(str(out))}"
        print(f"{dashboard.how_to_open(api)}\nWrote {out}. Next: aureole check{flag}")


def _refuse_unwritable(out: Path, force: bool) -> None:
    """Before the questions, so that no answer is lost."""
    if out.is_dir() or not out.parent.is_dir() or not os.access(out.parent, os.W_OK):
        raise BadInput(f"cannot write {out}; give --out a file in a folder that can be written")
    if out.exists() and not force:
        raise BadInput(f"{out} exists; name another file with --out, or replace it with --force")


def _print_devices(devices: Sequence[Mapping[str, Any]]) -> None:
    address, name = (
        max((len(row[key]) for row in devices), default=0) for key in ("device", "name")
    )
    for row in devices:
        roles = ", ".join(row["roles"]) or "(no role known)"
        line = f"{row['number']:>2}  {row['device']:<{address}}  {row['name']:<{name}}  {roles}"
        print(one_line(line), flush=True)
