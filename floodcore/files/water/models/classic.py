"""Measures a classic NetCDF file by its header.

The library cannot be left to find a file cut short: it reads the lost part as zeros, which would be dry ground.
"""

import math
from collections.abc import Iterator
from mmap import mmap

#: By the number of the type.
_VALUE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """A cursor over the header, whose counts and offsets are as wide as the file's version says."""

    def __init__(self, content: mmap | bytes) -> None:
        self._content, self.position = content, 4
        self._count_bytes, self._offset_bytes = {1: (4, 4), 2: (4, 8), 5: (8, 8)}[content[3]]

    def skip(self, size: int) -> None:
        self.position += _padded(size)
        if self.position > len(self._content):
            raise ValueError("it ends within its header")

    def _number(self, size: int) -> int:
        self.skip(size)
        return int.from_bytes(self._content[self.position - size : self.position])

    def count(self) -> int:
        return self._number(self._count_bytes)

    def offset(self) -> int:
        return self._number(self._offset_bytes)

    def value_bytes(self) -> int:
        return _VALUE_BYTES[self._number(4)]

    def entries(self) -> Iterator[None]:
        """Stops after the name of each dimension, attribute or variable in a list."""
        self.skip(4)
        for _ in range(self.count()):
            if not 0 < (name_bytes := self.count()) <= 256:
                raise ValueError("its header is garbled")
            self.skip(name_bytes)
            yield

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip(self.value_bytes() * self.count())


def checked_header_bytes(content: mmap | bytes) -> int:
    """The header's length. Raises ``ValueError`` or ``LookupError`` unless the file holds all that it promises."""
    header = _Header(content)
    records = header.count()
    lengths = [header.count() for _ in header.entries()]
    header.skip_attributes()
    ends, in_records = [0], []
    for _ in header.entries():
        shape = [lengths[header.count()] for _ in range(header.count())]
        header.skip_attributes()
        size = header.value_bytes() * math.prod(filter(None, shape))
        header.count()
        end = header.offset() + size
        # The dimension that grows as the model runs is written with no length.
        if 0 in shape:
            in_records.append((size, end))
        else:
            ends.append(end)
    record_bytes = in_records[0][0] if len(in_records) == 1 else sum(_padded(size) for size, _ in in_records)
    if records:
        ends += [end + (records - 1) * record_bytes for _, end in in_records]
    if max(ends) > len(content):
        raise ValueError(f"it has {len(content):,} of its {max(ends):,} bytes")
    return header.position
