"""Opens a NetCDF file so that nothing but its own bytes is read, and gives its variables as plain arrays."""

import io
import math
import mmap
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from floodcore.arrays import Floats
from floodcore.errors import InputError, bad_input
from floodcore.files import limits
from floodcore.files.water.models.classic import checked_header_bytes
from floodcore.files.water.models.hdf5 import check_heaps, check_self_contained

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_CLASSIC_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
#: The library reads a classic file's header in blocks, and fails where a block runs past the end.
_HEADER_BLOCK = 8192
#: Beyond this, a number is a code for "missing", whether or not the file says so.
_HUGE = 1e19
#: The NetCDF library is not safe across threads, and each visitor has one.
LIBRARY_LOCK = threading.RLock()


def _attributes(owner: Any) -> dict[str, Any]:
    return {name.lower(): owner.getncattr(name) for name in owner.ncattrs()}


def _as_text(value: object) -> str:
    if isinstance(value, list):
        value = " ".join(map(str, value))
    return "" if value is None else str(value).strip("\0 \t\r\n")


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    #: With their names in lower case.
    attributes: Mapping[str, Any]
    source: str
    stored: Any

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.stored.datatype, np.dtype) and self.stored.datatype.kind in "iuf"

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def text(self, attribute: str) -> str:
        return _as_text(self.attributes.get(attribute))

    def whole(self, most: int = 2 * limits.MODEL_CELLS) -> Any:
        """As the library gives it: unpacked, and masked where missing."""
        limits.check_count(self.source, self.size, most, f"values of '{self.name}'")
        return self.stored[...]

    def numbers(self, index: tuple[int | slice, ...] | None = None) -> Floats:
        """Unpacked, with NaN for whatever is missing."""
        masked = self.whole() if index is None else self.stored[index]
        values = np.array(np.ma.getdata(masked), dtype=float)
        values[np.ma.getmaskarray(masked) | (values > _HUGE) | (values < -_HUGE)] = np.nan
        return values


@dataclass(frozen=True, eq=False)
class NetcdfFile:
    name: str
    #: Those of groups are named ``group/variable``.
    variables: Mapping[str, Variable]
    attributes: Mapping[str, Any]

    def text(self, attribute: str) -> str:
        return _as_text(self.attributes.get(attribute))

    def named_by(self, variable: Variable, attribute: str) -> list[Variable]:
        """The variables that an attribute such as ``coordinates`` lists."""
        group = variable.name[: variable.name.rfind("/") + 1]
        names = variable.text(attribute).replace(":", " ").split()
        found = (self.variables.get(group + name) or self.variables.get(name.lstrip("/")) for name in names)
        return [one for one in found if one]


def damaged(source: str, detail: object) -> InputError:
    cause = f"it is damaged or incomplete ({str(detail)[:120]})"
    return bad_input(source, "", cause, "Copy it again once the model has finished writing it")


@contextmanager
def open_netcdf(content: Path | bytes, source: str) -> Iterator[NetcdfFile]:
    """The library gets the bytes and never the name, which it could take for an address."""
    # Imported here because most scenarios have no model run.
    import netCDF4

    try:
        with LIBRARY_LOCK, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            memory = _mapped(content) if isinstance(content, Path) else content
            if memory[:8] == _HDF5_MARK:
                check_heaps(memory)
                with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as opened:
                    check_self_contained(opened, source)
            elif memory[:4] not in _CLASSIC_MARKS:
                raise bad_input(source, "", "this is not a NetCDF file", "Choose the model's map output")
            elif len(memory) < checked_header_bytes(memory) + _HEADER_BLOCK:
                memory = memory[:] + bytes(_HEADER_BLOCK)
            with netCDF4.Dataset("model run", memory=memory) as dataset:
                yield NetcdfFile(source, dict(_variables(dataset, "", source)), _attributes(dataset))
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise damaged(source, getattr(error, "strerror", None) or error) from error


def _mapped(path: Path) -> mmap.mmap:
    limits.check_file(path)
    try:
        with path.open("rb") as file:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise bad_input(path.name, "", f"it cannot be opened ({error.strerror})", "Check who may read it") from None


def _variables(group: Any, prefix: str, source: str) -> Iterator[tuple[str, Variable]]:
    for name, stored in group.variables.items():
        full_name = prefix + name
        yield full_name, Variable(full_name, stored.dimensions, stored.shape, _attributes(stored), source, stored)
    for name, inner in group.groups.items():
        yield from _variables(inner, f"{prefix}{name}/", source)
