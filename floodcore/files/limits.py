"""The most that Floodcore will read; each is well above a large city's needs."""

from pathlib import Path

from floodcore.errors import bad_input

MB = 1024 * 1024
FILE_MB = 1000
TABLE_MB = 100
UNPACKED_MB = 2000
#: Real data packs about tenfold, and a mostly dry ASCII grid a few hundredfold, but is small.
PACKING_RATIO = 200
ALWAYS_UNPACKED_MB = 100
ZIP_MEMBERS = 2000
FEATURES = 2_000_000
TABLE_ROWS = 2_000_000
DOWNLOAD_MB = 300
RASTER_CELLS = 200_000_000
MODEL_CELLS = 25_000_000
MODEL_FACES = 4_000_000
MODEL_FACE_CORNERS = 32
MODEL_OUTPUTS = 10_000
#: Cells times outputs, which bounds the time that reading takes.
MODEL_VALUES = 3_000_000_000
#: Those of them that are wet, which bounds the memory: each takes eight bytes.
MODEL_WET_VALUES = 60_000_000


def check_file(path: Path, most_mb: int = FILE_MB) -> None:
    if not path.is_file():
        raise bad_input(path.name, "", "there is no such file", "Check the name and the folder")
    size = path.stat().st_size
    if size == 0:
        raise bad_input(path.name, "", "the file is empty", "Export it again")
    check_size(path.name, size, most_mb)


def check_size(source: str, size: int, most_mb: int) -> None:
    if size > most_mb * MB:
        raise bad_input(
            source, "", f"it is {size / MB:,.0f} MB, over the limit of {most_mb:,} MB", "Cut it to your area"
        )


def check_count(source: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise bad_input(source, "", f"it has {count:,} {what}, over the limit of {most:,}", "Cut it to your area")
