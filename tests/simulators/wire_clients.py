"""The barest client of each protocol, with no adapter's caution: it sends, and it reads."""

import asyncio
import contextlib
from types import SimpleNamespace
from xml.etree.ElementTree import XMLPullParser

import httpx


class Refused(Exception):
    pass


class Indi:
    """Every call ends by asking for all the device's properties, which come after any answer."""

    def __init__(self, reader, writer):
        self._reader, self._writer, self._parser = reader, writer, XMLPullParser()
        self._parser.feed("<stream>")

    @classmethod
    @contextlib.asynccontextmanager
    async def to(cls, servers):
        reader, writer = await asyncio.open_connection("127.0.0.1", servers.indi_port)
        with contextlib.closing(writer):
            yield cls(reader, writer)

    async def _properties(self, device, command=""):
        asks = (f"<getProperties device='{device}'{name}/>" for name in ("", " name='DRIVER_INFO'"))
        self._writer.write(f"{command}{''.join(asks)}".encode())
        found, marks, errors = {}, 0, []
        while marks < 2:
            self._parser.feed((await self._reader.read(2**16)).decode())
            getattr(self._parser, "flush", lambda: None)()
            for _, vector in self._parser.read_events():
                if vector.get("device") == device:
                    errors += filter(None, [vector.get("message")])
                    if vector.tag.startswith("def"):
                        marks += vector.get("name") == "DRIVER_INFO"
                        values = {each.get("name"): each.text for each in vector}
                        found[vector.get("name")] = values | {"state": vector.get("state")}
        if command and errors:
            raise Refused(errors)
        return found

    async def _set(self, device, name, **values):
        kind = "Switch" if "On" in values.values() else "Number"
        body = "".join(f"<one{kind} name='{k}'>{v}</one{kind}>" for k, v in values.items())
        command = f"<new{kind}Vector device='{device}' name='{name}'>{body}</new{kind}Vector>"
        await self._properties(device, f"<getProperties device='{device}' name='-'/>{command}")

    async def connect(self, role):
        await self._properties(role.title())
        await self._set(role.title(), "CONNECTION", CONNECT="On")

    async def order(self, name, *numbers):
        device, prop, *elements = _INDI_ORDERS[name].split()
        await self._set(device, prop, **dict(zip(elements, numbers or ["On"], strict=True)))

    async def mount(self):
        said = await self._properties("Mount")
        if "TELESCOPE_PARK" not in said:
            raise Refused("not connected")
        place, park, pier = (
            said[name] for name in ("EQUATORIAL_EOD_COORD", "TELESCOPE_PARK", "TELESCOPE_PIER_SIDE")
        )
        return SimpleNamespace(
            ra_h=float(place["RA"]),
            dec_deg=float(place["DEC"]),
            sidereal_h=float(said["TIME_LST"]["LST"]),
            slewing=place["state"] == "Busy",
            parked=(park["PARK"], park["state"]) == ("On", "Ok"),
            tracking=said["TELESCOPE_TRACK_STATE"]["TRACK_ON"] == "On",
            side=next((name[5:].lower() for name in pier if pier[name] == "On"), None),
        )

    async def roof(self):
        shutter = (await self._properties("Roof"))["DOME_SHUTTER"]
        ends = {("On", "Off"): "open", ("Off", "On"): "closed"}
        end = ends.get((shutter["SHUTTER_OPEN"], shutter["SHUTTER_CLOSE"]), "unknown")
        return "moving" if shutter["state"] == "Busy" else end

    async def dome(self):
        said = await self._properties("Roof")
        return SimpleNamespace(
            azimuth_deg=float(said["ABS_DOME_POSITION"]["DOME_ABSOLUTE_POSITION"]),
            parked=(said["DOME_PARK"]["PARK"], said["DOME_PARK"]["state"]) == ("On", "Ok"),
            can_slave="DOME_AUTOSYNC" in said,
            slaved=said.get("DOME_AUTOSYNC", {}).get("DOME_AUTOSYNC_ENABLE") == "On",
        )

    async def wind(self):
        await self._set("Weather", "WEATHER_REFRESH", REFRESH="On")
        return (await self._properties("Weather"))["WEATHER_PARAMETERS"]["WEATHER_WIND_SPEED"]


_INDI_ORDERS = {
    "park": "Mount TELESCOPE_PARK PARK",
    "unpark": "Mount TELESCOPE_PARK UNPARK",
    "slew": "Mount EQUATORIAL_EOD_COORD RA DEC",
    "abort": "Mount TELESCOPE_ABORT_MOTION ABORT",
    "home": "Mount TELESCOPE_HOME FIND",
    "stop tracking": "Mount TELESCOPE_TRACK_STATE TRACK_OFF",
    "pulse north": "Mount TELESCOPE_TIMED_GUIDE_NS TIMED_GUIDE_N",
    "open": "Roof DOME_SHUTTER SHUTTER_OPEN",
    "close": "Roof DOME_SHUTTER SHUTTER_CLOSE",
    "stop": "Roof DOME_ABORT_MOTION ABORT",
    "turn": "Roof ABS_DOME_POSITION DOME_ABSOLUTE_POSITION",
    "park dome": "Roof DOME_PARK PARK",
    "unpark dome": "Roof DOME_PARK UNPARK",
    "slave": "Roof DOME_AUTOSYNC DOME_AUTOSYNC_ENABLE",
}
_ALPACA_ORDERS = {
    "park": "telescope park",
    "unpark": "telescope unpark",
    "slew": "telescope slewtocoordinatesasync RightAscension Declination",
    "abort": "telescope abortslew",
    "home": "telescope findhome",
    "stop tracking": "telescope tracking Tracking=False",
    "pulse north": "telescope pulseguide Duration Direction=0",
    "open": "dome openshutter",
    "close": "dome closeshutter",
    "stop": "dome abortslew",
    "turn": "dome slewtoazimuth Azimuth",
    "park dome": "dome park",
    "unpark dome": "dome slewtoazimuth Azimuth=90",
    "slave": "dome slaved Slaved=True",
}


class Alpaca:
    def __init__(self, http):
        self._http = http

    @classmethod
    @contextlib.asynccontextmanager
    async def to(cls, servers):
        url = f"http://127.0.0.1:{servers.alpaca_port}/api/v1"
        async with httpx.AsyncClient(base_url=url, trust_env=False, verify=False) as http:
            yield cls(http)

    async def _call(self, method, kind, member, form=None):
        answer = (await self._http.request(method, f"/{kind}/0/{member}", data=form)).json()
        if answer["ErrorNumber"]:
            raise Refused(hex(answer["ErrorNumber"]))
        return answer.get("Value")

    async def _read(self, kind, **members):
        values = {name: await self._call("GET", kind, member) for name, member in members.items()}
        return SimpleNamespace(**values)

    async def connect(self, role):
        kind = {"mount": "telescope", "roof": "dome", "weather": "observingconditions"}[role]
        await self._call("PUT", kind, "connected", {"Connected": True})

    async def order(self, name, *numbers):
        kind, member, *keys = _ALPACA_ORDERS[name].split()
        fixed = dict(key.split("=") for key in keys[len(numbers) :])
        await self._call("PUT", kind, member, dict(zip(keys, numbers, strict=False)) | fixed)

    async def mount(self):
        said = await self._read(
            "telescope", slewing="slewing", parked="atpark", tracking="tracking", side="sideofpier",
            ra_h="rightascension", dec_deg="declination", sidereal_h="siderealtime",
        )  # fmt: skip
        said.side = {0: "east", 1: "west", -1: None}[said.side]
        return said

    async def roof(self):
        status = await self._call("GET", "dome", "shutterstatus")
        return ("open", "closed", "moving", "moving", "unknown")[status]

    async def dome(self):
        members = {"parked": "atpark", "can_slave": "canslave", "slaved": "slaved"}
        return await self._read("dome", azimuth_deg="azimuth", **members)

    async def wind(self):
        return await self._call("GET", "observingconditions", "windspeed")
