"""What recording costs: three hours of τ samples and 300 frames, then a backup of them."""

import asyncio
import tempfile
import time
from pathlib import Path

import numpy as np

from aureole_daemon.storage.backup import back_up
from aureole_db import Store
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.stores import frame, make_bench, running, sample


async def record(store, folder, flush_every_s):
    sky = np.random.default_rng(0).poisson(900, (260, 260)).astype(np.uint16)
    recorder = make_bench(store, folder, flush_every_s=flush_every_s).recorder
    samples = [sample(second, tau=1.0) for second in range(10_800)]
    frame(0, sky)  # imports astropy
    start_s = time.process_time()
    async with running(recorder.run()):
        for second, row in enumerate(samples):
            recorder.record(row)
            if second % 36 == 0:
                recorder.record_frame(frame(second, target="Vega"), sky)
            await asyncio.sleep(1)
    await recorder.flush()
    return time.process_time() - start_s


def main():
    for flush_every_s in (2, 30):
        with tempfile.TemporaryDirectory() as name, Store.open(Path(name)) as store:
            cpu_s = run_in_virtual_time(record(store, Path(name), flush_every_s))
            print(f"a commit every {flush_every_s} s: {cpu_s:.1f} s of CPU")
            file, start_s = Path(name) / "backup.sqlite", time.perf_counter()
            back_up(Path(name), file, lambda *_: None)
            took_s = time.perf_counter() - start_s
            print(f"  backup of {file.stat().st_size / 1e6:.0f} MB: {took_s:.2f} s")


if __name__ == "__main__":
    main()
