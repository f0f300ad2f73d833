"""The 200 × 100 matrix against OSRM's contraction hierarchy, over HTTP on this machine.

    python -m benchmarks.osrm FOLDER

FOLDER has OSRM's programs in ``bin`` and its profiles in ``share/profiles``, as the ``osrm`` folder of the
``osrm-bindings`` wheel does. OSRM solves a static problem with a car's rules, on a hierarchy that it builds beforehand
and would have to build again for any water. It takes no time limit, so Floodcore is timed with and without one.
"""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import osmium
import requests

from benchmarks.common import SHARED, timed
from benchmarks.routing import LIMIT_MIN, REAL, ROUNDS, SITES, STATIONS, dry, with_places
from floodcore import read_roads, travel_times


@contextmanager
def serving(folder: Path, extract: Path) -> Iterator[tuple[str, float]]:
    """The server's address, and how long its hierarchy took to build."""
    with TemporaryDirectory() as scratch:
        base, copy = Path(scratch) / "roads.osrm", Path(scratch) / "roads.osm.pbf"
        # OSRM's wheel does not take every format.
        with osmium.SimpleWriter(copy) as writer:
            osmium.apply(extract, writer)
        steps = (
            [folder / "bin/osrm-extract", "-p", folder / "share/profiles/car.lua", copy],
            [folder / "bin/osrm-contract", base],
        )
        build_s, _ = timed(lambda: [subprocess.run(step, check=True, capture_output=True) for step in steps])
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        options = ["--ip", "127.0.0.1", "--port", str(port), "--max-table-size", "1000"]
        server = subprocess.Popen([folder / "bin/osrm-routed", *options, base], stdout=subprocess.DEVNULL)
        try:
            for _ in range(100):
                with socket.socket() as caller:
                    if caller.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", build_s
        finally:
            server.kill()
            server.wait()


def compare(folder: Path, extract: Path) -> str:
    scenario, session = dry(read_roads(extract)), requests.Session()
    session.trust_env = False
    sources, destinations = (";".join(map(str, part)) for part in (range(STATIONS), range(STATIONS, STATIONS + SITES)))
    with serving(folder, extract) as (address, build_s):

        def once(seed: int) -> list[float]:
            placed, unlimited = with_places(scenario, seed)[0], with_places(scenario, ROUNDS + seed)[0]
            points = ";".join(f"{one.lon:.6f},{one.lat:.6f}" for one in (*placed.stations, *placed.sites))
            url = f"{address}/table/v1/car/{points}?sources={sources}&destinations={destinations}&skip_waypoints=true"
            osrm_s, reply = timed(lambda: session.get(url, timeout=60).json())
            assert np.shape(reply["durations"]) == (STATIONS, SITES)
            ours_s = timed(lambda: travel_times(placed, limit_min=LIMIT_MIN))[0]
            return [osrm_s, ours_s, timed(lambda: travel_times(unlimited))[0]]

        osrm_s, ours_s, unlimited_s = np.median([once(seed) for seed in range(ROUNDS)], axis=0)
    return f"{build_s:.1f} s | {osrm_s * 1000:.0f} ms | {osrm_s / ours_s:.2f}× | {osrm_s / unlimited_s:.2f}×"


if __name__ == "__main__":
    print(f"| Network | OSRM's build | OSRM's matrix | Ours within {LIMIT_MIN} min | Ours with no limit |")
    for name, path in REAL.items():
        if ".osm" in Path(path).suffixes:
            print(f"| {name} | {compare(Path(sys.argv[1]).absolute(), SHARED / path)} |", flush=True)
