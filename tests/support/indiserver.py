"""Debian's indiserver with its own simulators, on a port of its own."""

import contextlib
import os
import signal
import socket
import subprocess
import time
import weakref
from datetime import UTC, datetime

from aureole_drivers.catalogue import bright_sources
from tests.support.ports import reserved_port
from tests.support.programs import require_program

# The CCD simulators call it as: gsc -c RA DEC -r ARCMIN ...
_GSC = """#!/bin/sh
exec awk -v ra="$2" -v dec="$3" -v radius="$5" '
BEGIN { r = atan2(1, 1) / 45 }
sin(dec*r) * sin($2*r) + cos(dec*r) * cos($2*r) * cos((ra-$1)*r) > cos(radius/60*r) {
    printf "%010d %.5f %+.5f 0.1 %.2f 0.1 0 0 AAAA F 0.0 0\\n", NR, $1, $2, $3
}' "$(dirname "$0")/stars"
"""


class Server:
    """A server process that can be killed and started again on the same port."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.port, self.process = folder, self.reserve_port(), None

    def reserve_port(self):
        holder = contextlib.ExitStack()
        weakref.finalize(self, holder.close)
        return holder.enter_context(reserved_port())

    def command(self):
        raise NotImplementedError

    def environment(self):
        return os.environ | {"HOME": str(self.folder)}

    def start(self):
        with (self.folder / "server.log").open("a") as log:
            self.process = subprocess.Popen(
                self.command(),
                stdout=log,
                stderr=log,
                env=self.environment(),
                cwd=self.folder,
                start_new_session=True,
            )
        try:
            self.wait_for_port(self.port)
        except BaseException:
            self.kill()
            raise

    def wait_for_port(self, port):
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and self.process.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
                return
            time.sleep(0.05)
        raise RuntimeError((self.folder / "server.log").read_text())

    def send_signal(self, number):
        """To the server and its drivers."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def kill(self):
        if self.process.returncode is None:
            self.send_signal(signal.SIGKILL)
            self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


class IndiServer(Server):
    """`with IndiServer(tmp_path) as server: server.url("CCD Simulator")`.

    The cameras show the catalogue's stars wherever the telescope simulator points.
    """

    def __init__(self, folder, drivers=("ccd", "guide", "telescope")):
        super().__init__(folder)
        self.drivers = drivers
        (folder / "gsc").write_text(_GSC)
        (folder / "gsc").chmod(0o755)
        self.show_stars(bright_sources(datetime.now(UTC)))

    def show_stars(self, stars, north_deg=0):
        """From the next exposure on, and so far north of their places."""
        draft = self.folder / "stars.new"
        draft.write_text(
            "".join(
                f"{star.position.ra_deg} {star.position.dec_deg + north_deg} {star.magnitude}\n"
                for star in stars
            )
        )
        draft.replace(self.folder / "stars")

    def programs(self):
        return [f"indi_simulator_{name}" for name in self.drivers]

    def command(self):
        drivers = [require_program(name) for name in self.programs()]
        options = ["-p", str(self.port), "-u", f"aureole-test-{self.port}"]
        return [require_program("indiserver"), *options, *drivers]

    def environment(self):
        return super().environment() | {"PATH": f"{self.folder}:{os.environ['PATH']}"}

    def url(self, device=None):
        return f"indi://127.0.0.1:{self.port}" + (f"/{device}" if device else "")

    def set(self, *assignments):
        """`server.set("Guide Simulator.SIMULATOR_SETTINGS.SIM_NOISE=5")`, by INDI's own tool."""
        for assignment in assignments:
            subprocess.run(self._tool("indi_setprop", assignment), check=True)

    def get(self, element):
        command = self._tool("indi_getprop", "-w", "-1", element)
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    def _tool(self, name, *arguments):
        server = ["-h", "127.0.0.1", "-p", str(self.port), "-t", "20"]
        return [require_program(name), *server, *arguments]
