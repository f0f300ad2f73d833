"""Ten times the roads should cost at most 15 times the time, and under 2 GB."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import generated_roads, peak_memory_mb, timed
from floodcore import read_roads

#: Sides that give about 50,000 and 500,000 lines.
SIDES = (164, 518)


def measure(path: str) -> None:
    seconds = min(timed(lambda: read_roads(path).road_count)[0] for _ in range(2))
    print(json.dumps([seconds, peak_memory_mb()]))


def main() -> None:
    with TemporaryDirectory() as folder:
        for suffix in (".shp", ".gpkg", ".geojson"):
            results = []
            for side in SIDES:
                path = str(Path(folder) / f"roads-{side}{suffix}")
                # Each step has a process of its own, so that the peak memory is that of the import alone.
                lines, (seconds, memory_mb) = (
                    json.loads(subprocess.check_output([sys.executable, "-m", __spec__.name, *step]))
                    for step in ([path, str(side)], [path])
                )
                results.append(seconds)
                print(f"{suffix:9}{lines:8,} lines {seconds:6.2f} s {memory_mb:6.0f} MB")
            print(f"{suffix:9}time ratio {results[1] / results[0]:.1f} (target: at most 15)")


if __name__ == "__main__":
    match sys.argv[1:]:
        case [path, side]:
            (roads := generated_roads(int(side), sloppy=True)).to_file(path)
            print(len(roads))
        case [path]:
            measure(path)
        case _:
            main()
