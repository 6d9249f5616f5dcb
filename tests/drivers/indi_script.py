"""An INDI device played by a short script, for drivers that no simulator stands in for."""

import asyncio
import base64
import contextlib
import io
from xml.etree.ElementTree import XMLPullParser

import numpy as np
from astropy.io import fits

from aureole_drivers.address import parse_address
from aureole_drivers.clock import SystemClock

PING = "CONNECTION", {"CONNECT": True}
_TEXTS = ("FILTER_NAME", "DRIVER_INFO")


class Script:
    """One device, which takes requests in order. Each is echoed as Ok, unless `on` has a
    coroutine for its property. `before` holds the values that the last request replaced."""

    def __init__(self, labels=(), **properties):
        self.properties = {"CONNECTION": {"CONNECT": True, "DISCONNECT": False}, **properties}
        self.labels, self.on, self.requests, self.most = dict(labels), {}, [], 100
        self.first_states = {}  # of the definitions that are not Ok

    def tell(self, name, state="Ok", verb="set", message="", values=None):
        values = values or self.properties[name]
        kinds = {bool: "Switch", bytes: "BLOB", str: "Text" if name in _TEXTS else "Light"}
        kind = kinds.get(type(next(iter(values.values()))), "Number")
        tag = ("def" if verb == "def" else "one") + kind
        items = "".join(
            f'<{tag} name="{key}" label="{self.labels.get(key, key)}" '
            f'min="0" max="{self.most}" step="0" ' + self._content(value, verb) + f"</{tag}>\n"
            for key, value in values.items()
        )
        self.writer.write(
            f'<{verb}{kind}Vector device="D" name="{name}" state="{state}" perm="rw" timeout="0" '
            f'rule="AnyOfMany" {message}>\n{items}</{verb}{kind}Vector>\n'.encode()
        )

    @staticmethod
    def _content(value, verb):
        if isinstance(value, bytes):
            data = base64.b64encode(value).decode() if verb == "set" else ""
            return f'size="{len(value)}" format=".fits">{data}'
        return 'format="%g">' + (
            {True: "On", False: "Off"}[value] if isinstance(value, bool) else str(value)
        )

    async def talk(self, reader, writer):
        self.writer, parser = writer, XMLPullParser()
        parser.feed("<stream>")
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            while data := await reader.read(4096):
                parser.feed(data)
                # Expat 2.6 may hold back the end of a message that came in pieces.
                if hasattr(parser, "flush"):
                    parser.flush()
                for _, element in parser.read_events():
                    if element.tag == "getProperties":
                        for name in self.properties:
                            self.tell(name, self.first_states.get(name, "Ok"), verb="def")
                    elif element.tag.startswith("new"):
                        await self._obey(element)

    async def _obey(self, element):
        name, switches = element.get("name"), {"On": True, "Off": False}
        texts = {item.get("name"): item.text.strip() for item in element}
        values = {
            key: switches[text] if text in switches else float(text) for key, text in texts.items()
        }
        if (name, values) != PING:
            self.requests.append((name, values))
        self.before = dict(self.properties[name])
        if list(values.values()) == [True]:
            self.properties[name] = dict.fromkeys(self.properties[name], False)
        self.properties[name] |= values
        if name in self.on:
            await self.on[name]()
        else:
            self.tell(name)


@contextlib.asynccontextmanager
async def connected(script, make, *settings):
    async with await asyncio.start_server(script.talk, "127.0.0.1", 0) as server:
        address = parse_address(f"indi://127.0.0.1:{server.sockets[0].getsockname()[1]}/D")
        device = make(address, *settings, SystemClock())
        try:
            await device.connect()
            yield device
        finally:
            await device.disconnect()
            with contextlib.suppress(ConnectionError):
                await script.writer.wait_closed()


def answering_refresh(script):
    async def refresh():
        script.tell("WEATHER_PARAMETERS")

    script.properties["WEATHER_REFRESH"] = {"REFRESH": False}
    script.on["WEATHER_REFRESH"] = refresh
    return script


def camera_script(**more):
    return Script(
        CCD_INFO={"CCD_MAX_X": 8, "CCD_MAX_Y": 4, "CCD_PIXEL_SIZE": 5.4},
        CCD_EXPOSURE={"CCD_EXPOSURE_VALUE": 0},
        CCD_ABORT_EXPOSURE={"ABORT": False},
        CCD1={"CCD1": b""},
        **more,
    )


def send_image(script, level, shape=(4, 8)):
    file = io.BytesIO()
    fits.writeto(file, np.full(shape, level, np.uint16))
    script.properties["CCD1"] = {"CCD1": file.getvalue()}
    script.tell("CCD1")
    script.tell("CCD_EXPOSURE")


def subframe_script():
    """A camera of 208×148 pixels, whose image is of the frame and binning that it has."""
    script = camera_script(
        CCD_FRAME={"X": 0, "Y": 0, "WIDTH": 208, "HEIGHT": 148},
        CCD_BINNING={"HOR_BIN": 1, "VER_BIN": 1},
    )
    script.properties["CCD_INFO"] |= {"CCD_MAX_X": 208, "CCD_MAX_Y": 148}

    async def expose():
        frame, binning = script.properties["CCD_FRAME"], script.properties["CCD_BINNING"]
        shape = [int(frame[side] / binning["HOR_BIN"]) for side in ("HEIGHT", "WIDTH")]
        send_image(script, 1, shape)

    script.on["CCD_EXPOSURE"] = expose
    return script
