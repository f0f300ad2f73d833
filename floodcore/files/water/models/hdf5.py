"""Checks on HDF5, in which NetCDF-4 is written, made before the NetCDF library is let near it."""

import math
import struct
from mmap import mmap
from typing import BinaryIO

from floodcore.errors import InputError, bad_input
from floodcore.files import limits

_MOST_OBJECTS = 5000
_HEAP_MARK = b"GCOL\x01\0\0\0"
#: A heap and each entry in it begin with sixteen bytes, which end in a length.
_HEAD = struct.Struct("<H6xQ")


def check_heaps(content: mmap | bytes) -> None:
    """Raises ``ValueError``. Heaps have no checksum, and HDF5 loops for ever on one that is partly zeroed."""
    start = content.find(_HEAP_MARK)
    while start >= 0:
        end = start + int.from_bytes(content[start + 8 : start + 16], "little")
        if not start < end <= len(content):
            raise ValueError("it ends too soon")
        position = start + _HEAD.size
        while position + _HEAD.size <= end:
            number, size = _HEAD.unpack_from(content, position)
            # Entry 0 is the free space, whose length counts its own head.
            length = _HEAD.size + size + -size % 8 if number else size
            if not 0 < length <= end - position:
                raise ValueError("its list of dimensions is garbled")
            position += length
        start = content.find(_HEAP_MARK, start + 1)


def check_self_contained(opened: BinaryIO, source: str) -> None:
    """HDF5 has three ways to name another file, and NetCDF would follow them all."""
    import h5py

    def refusal(name: object) -> InputError:
        cause = "it is a link to data kept elsewhere, which is never followed"
        return bad_input(source, f"'{name}'", cause, "Export the run as one self-contained NetCDF file")

    with h5py.File(opened, "r") as root:
        waiting, seen, count = [root["/"]], {root["/"].id}, 0
        while waiting:
            group = waiting.pop()
            count += len(group)
            limits.check_count(source, count, _MOST_OBJECTS, "variables")
            for name in group:
                if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                    raise refusal(name)
                member = group[name]
                if isinstance(member, h5py.Group):
                    if member.id in seen:
                        raise ValueError("a group holds itself")
                    seen.add(member.id)
                    waiting.append(member)
                elif isinstance(member, h5py.Dataset):
                    if member.is_virtual or member.external:
                        raise refusal(name)
                    # A chunk is unpacked whole, however little of it is asked for.
                    chunk = math.prod(member.chunks or ())
                    limits.check_count(source, chunk, 4 * limits.MODEL_CELLS, f"values in each chunk of '{name}'")
