"""An INDI client that shares no code with the product: it sets rigs up, and notes all it hears."""

import asyncio
import contextlib
import time
from dataclasses import dataclass
from xml.etree.ElementTree import XMLPullParser
from xml.sax.saxutils import escape


@dataclass(frozen=True)
class Report:
    """One message about one property."""

    time_s: float
    state: str
    values: dict


async def until(condition, what, seconds=120):
    """Waits for a true value, and returns it."""
    deadline_s = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline_s, f"no {what} within {seconds} s"
        await asyncio.sleep(0.02)
    return found


class Observer:
    """`observer[device, name]` is the last report. Each listener is called with every new one."""

    def __init__(self):
        self._reports, self._kinds, self.listeners, self.requests = {}, {}, [], []

    def __getitem__(self, key):
        return self._reports[key]

    def __contains__(self, key):
        return key in self._reports

    @contextlib.asynccontextmanager
    async def watching(self, port):
        reader, self._writer = await asyncio.open_connection("127.0.0.1", port)
        self._writer.write(b'<getProperties version="1.7"/>\n')
        listening = asyncio.create_task(self._listen(reader))
        try:
            yield self
        finally:
            self._writer.close()
            listening.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await listening

    async def send(self, device, name, **values):
        await until(lambda: (device, name) in self, f"{device}.{name}")
        kind = self._kinds[device, name]
        if kind == "Number":
            values = self[device, name].values | values
        items = "".join(
            f'<one{kind} name="{key}">{escape(str(value))}</one{kind}>'
            for key, value in values.items()
        )
        head = f'new{kind}Vector device="{device}" name="{name}"'
        self._writer.write(f"<{head}>{items}</new{kind}Vector>\n".encode())

    async def set(self, device, name, **values):
        """Sends, and waits until the driver shows these values."""

        def shown():
            report = self[device, name]
            return report.state != "Busy" and values.items() <= report.values.items()

        await self.send(device, name, **values)
        await until(shown, f"{values} in {device}.{name}")

    async def _listen(self, reader):
        parser = XMLPullParser(("start", "end"))
        parser.feed("<stream>")
        _, stream = next(parser.read_events())
        while data := await reader.read(65536):
            parser.feed(data)
            # Expat 2.6 may hold back the end of a message that came in pieces.
            if hasattr(parser, "flush"):
                parser.flush()
            for event, element in parser.read_events():
                if event == "end" and element.tag.endswith("Vector"):
                    self._note(element)
                    stream.clear()

    def _note(self, element):
        key, kind = (element.get("device"), element.get("name")), element.tag[3:-6]
        if element.tag.startswith("new"):  # the server repeats the requests of other clients
            self.requests.append((*key, [item.get("name") for item in element]))
            return
        read = float if kind == "Number" else str
        values = {item.get("name"): read((item.text or "").strip()) for item in element}
        self._kinds[key] = kind
        self._reports[key] = report = Report(time.monotonic(), element.get("state"), values)
        for listener in self.listeners:
            listener(*key, report)
