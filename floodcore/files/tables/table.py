"""Tables from CSV, Excel or a point layer, as text cells that remember where they came from."""

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import islice
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from floodcore.errors import Findings, InputError, bad_input, some
from floodcore.files import layers, limits
from floodcore.files.archive import check_zip
from floodcore.files.tables.logs import Block, Row, column_keys, find_blocks, is_remark
from floodcore.files.tables.numbers import decimal_mark, is_blank, parse_number
from floodcore.files.text import decode
from floodcore.settings import TableSettings

TEXT_SUFFIXES, EXCEL_SUFFIXES = (".csv", ".tsv", ".txt", ".rdb", ".dat"), (".xlsx", ".xlsm", ".xls")
CRS_COLUMNS = ("crs", "epsg", "srid", "epsg_code", "srs", "coordinate_system", "坐标系")
#: What makes a spreadsheet run a cell; ``write_csv`` puts an apostrophe before it, and reading takes that off.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_ROWS_SEARCHED_FOR_HEADER = 40
_DELIMITERS = ("\t", ";", ",", "|")
#: Tables of readings, which gauges and loggers surround with much else.
_LOGS = ("depths", "readings")


def key_of(header: str) -> str:
    """A column name without case, spacing, punctuation or a note in brackets."""
    plain = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*?[)\]]", "", plain)) or plain


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    header: tuple[str, ...]
    #: Each row's number in the file, and its cells.
    rows: Sequence[Row]
    #: ``None`` leaves the decimal mark to what the cells show.
    decimal: str | None = None
    row_word: str = "line"
    #: The coordinate system that the settings give to positions that state none.
    crs: str | None = None
    #: The lines that are not data: titles, comments and a logger's preamble.
    notes: tuple[str, ...] = ()
    #: Rows between the header and the data, such as one of units.
    under_header: tuple[tuple[str, ...], ...] = ()

    def find(self, names: Iterable[str]) -> str | None:
        """The column with the first of these names that the table has."""
        by_key = {key_of(column): column for column in reversed(self.header)}
        return next((by_key[key] for name in names if (key := key_of(name)) in by_key), None)

    def cells(self, column: str) -> list[str]:
        position = self.header.index(column)
        return [cells[position] for _, cells in self.rows]

    def place(self, row: int, column: str = "") -> str:
        return f"{self.row_word} {self.rows[row][0]}" + (f", column '{column}'" if column else "")

    @cached_property
    def _table_mark(self) -> str | None:
        return decimal_mark({cell for _, cells in self.rows for cell in cells})

    def mark_in(self, column: str) -> str | None:
        return self.decimal or decimal_mark(set(self.cells(column))) or self._table_mark

    def numbers(self, column: str, findings: Findings, *, required: bool = False) -> list[float | None]:
        """A column's numbers; ``None`` for a blank cell, and for a bad one, which becomes a problem."""
        mark, numbers = self.mark_in(column), list[float | None]()
        for row, cell in enumerate(self.cells(column)):
            number = None
            try:
                number = None if is_blank(cell) else parse_number(cell, mark)
            except ValueError as error:
                findings.problem(self.source, self.place(row, column), str(error), "Write it like 1234.5")
            if required and is_blank(cell):
                findings.problem(self.source, self.place(row, column), "the value is missing", "Fill it in")
            numbers.append(number)
        return numbers

    def counts(self, column: str, findings: Findings, *, required: bool = False) -> list[int | None]:
        """Whole numbers from 0."""
        numbers = self.numbers(column, findings, required=required)
        for row, number in enumerate(numbers):
            if number is not None and not (number.is_integer() and 0 <= number <= 1e6):
                cause = f"{number:g} is not a whole number from 0 to a million"
                findings.problem(self.source, self.place(row, column), cause, "Correct the value")
                numbers[row] = None
        return [None if number is None else int(number) for number in numbers]

    def resolve(
        self,
        names: Mapping[str, Sequence[str]],
        required: Collection[str],
        chosen: Mapping[str, str | None] | None = None,
    ) -> dict[str, str]:
        """The column for each field: the one that the user chose, or else one with a known name."""
        found = {field: self.find(known) for field, known in names.items()} | dict(chosen or {})
        columns = {field: column for field, column in found.items() if column in self.header}
        findings = Findings()
        for field in required:
            if field not in columns:
                cause = f"there is no '{field}' column among {some(self.header, 12)}"
                findings.problem(self.source, "header", cause, f"Add it, or rename the right column to '{field}'")
        for column in columns.values():
            if self.header.count(column) > 1:
                findings.problem(self.source, "header", f"two columns are called '{column}'", "Remove or rename one")
        findings.raise_problems()
        return columns


def cell_text(value: object) -> str:
    """A spreadsheet's or a layer's value, as it would stand in a clean CSV file."""
    if isinstance(value, np.ndarray):
        return str(value.tolist())
    if value is None or value is pd.NaT or value is pd.NA or value != value:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(float(value))
    if isinstance(value, datetime):
        # Excel keeps times as fractions of a day, which come back a hair before the second.
        return (value + timedelta(milliseconds=500)).replace(microsecond=0).isoformat(sep=" ")
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\ufeff]", "", cell).replace("\xa0", " "))
    cell = cell.replace("\0", "").strip()
    if cell[:2] == '="' and cell[-1] == '"':
        return cell[2:-1]
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def table_from_frame(frame: pd.DataFrame, source: str, row_word: str = "row", *, keep_empty: bool = False) -> Table:
    rows = [
        (number, [cell_text(value).strip() for value in row]) for number, row in enumerate(frame.to_numpy(object), 1)
    ]
    return Table(
        source, tuple(map(str, frame.columns)), [row for row in rows if keep_empty or any(row[1])], None, row_word
    )


def layer_table(layer: gpd.GeoDataFrame, source: str) -> Table:
    """A row for every feature, even one whose cells are all empty."""
    return table_from_frame(pd.DataFrame(layer.drop(columns=layer.geometry.name)), source, "feature", keep_empty=True)


def read_table(
    path: Path, known: Iterable[str], findings: Findings, settings: TableSettings, subject: str = ""
) -> Table:
    """``known`` are column names to expect, by which the header is told from a title above it.

    ``subject``, stations or sites, picks among the layers of a file that has several. For readings, the header is
    the row that heads a column of times.
    """
    if path.suffix.lower() in TEXT_SUFFIXES + EXCEL_SUFFIXES:
        return replace(_read_cells(path, known, findings, settings, is_log=subject in _LOGS), crs=settings.crs)
    points = layers.read_points(path, findings, subject=subject, crs=settings.crs, encoding=settings.encoding)
    # The points are in degrees now, whatever a column says of them.
    kept = [column for column in points.columns if key_of(column) not in map(key_of, CRS_COLUMNS)]
    return table_from_frame(points[kept], path.name, "feature")


def _read_cells(
    path: Path, known: Iterable[str], findings: Findings, settings: TableSettings, *, is_log: bool
) -> Table:
    limits.check_file(path, limits.TABLE_MB)
    keys, content = {key_of(name) for name in known}, path.read_bytes()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = _sheets(content, path.name)
        name = max(sheets, key=lambda name: max((_fit(cells, keys) for _, cells in _top(sheets[name])), default=0))
        if sum(any(any(cells) for _, cells in rows) for rows in sheets.values()) > 1:
            findings.warn(f"{path.name} has several sheets; '{name}' was read.")
        rows, row_word = sheets[name], "row"
    else:
        text, row_word = decode(content, path.name, findings, settings.encoding), "line"
        try:
            delimiter = _log_delimiter(text) if is_log else None
            rows = list(_split(text, delimiter, strict=True)) if delimiter else _delimited(text, keys)
        except csv.Error as error:
            raise bad_input(
                path.name, "", f"it is not a readable table ({error})", "Check its quotes, or save it as CSV"
            ) from None
    limits.check_count(path.name, len(rows), limits.TABLE_ROWS, "rows")
    rows = [row for row in rows if any(row[1])]
    if not rows:
        raise bad_input(path.name, "", "the table is empty", "Export it again")
    empty = Table(path.name, (), (), settings.decimal, row_word)
    preamble, blocks = find_blocks(rows) if is_log else ([], [])
    return _from_blocks(empty, preamble, blocks, findings) if blocks else _with_header(empty, rows, keys, findings)


def _sheets(content: bytes, source: str) -> dict[str, list[Row]]:
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                check_zip(archive, source)
        frames = pd.read_excel(
            io.BytesIO(content),
            sheet_name=None,
            header=None,
            dtype=object,
            keep_default_na=False,
            nrows=limits.TABLE_ROWS + 2,
        )
    except InputError:
        raise
    except Exception as error:  # Excel readers raise many unrelated types for a damaged file.
        raise bad_input(source, "", f"it is not a readable Excel file ({error})", "Save it again, or as CSV") from None
    return {
        str(name): [
            (number, [_clean(cell_text(value)) for value in row]) for number, row in enumerate(frame.to_numpy(), 1)
        ]
        for name, frame in frames.items()
    }


def _split(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    first_line = 1
    for cells in reader:
        if strict and any(cell.count("\n") and cell.count(delimiter) > 2 * cell.count("\n") for cell in cells):
            raise csv.Error(f"a quote opened on line {first_line} swallows the lines after it")
        yield first_line, [_clean(cell) for cell in cells]
        first_line = reader.line_num + 1


def _top(rows: Iterable[Row]) -> list[Row]:
    return list(islice((row for row in rows if any(row[1])), _ROWS_SEARCHED_FOR_HEADER))


def _fit(cells: Sequence[str], keys: Collection[str]) -> int:
    """How much a row looks like the header."""
    return sum(key_of(cell) in keys for cell in cells) if sum(map(bool, cells)) > 1 else 0


def _delimited(text: str, keys: Collection[str]) -> list[Row]:
    def score(delimiter: str) -> tuple[int, int, int]:
        top = _top(_split(text[:100_000], delimiter, strict=False))
        widths = Counter(len(cells) for _, cells in top if len(cells) > 1)
        width, rows = widths.most_common(1)[0] if widths else (0, 0)
        return max((_fit(cells, keys) for _, cells in top), default=0), rows, width

    delimiter = max(_DELIMITERS, key=score)
    return list(_split(text, delimiter if score(delimiter)[1] else " ", strict=True))


def _log_delimiter(text: str) -> str | None:
    """The one that puts most times under a header. A preamble can be longer than the data, and split differently."""

    def timed_rows(delimiter: str) -> int:
        rows = islice((row for row in _split(text[:100_000], delimiter, strict=False) if any(row[1])), 1000)
        return sum(block.timed_rows for block in find_blocks(list(rows))[1])

    counts = {delimiter: timed_rows(delimiter) for delimiter in _DELIMITERS}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def _note(cells: Sequence[str]) -> str:
    return ", ".join(filter(None, cells))


def _body(
    table: Table, block: Block, findings: Findings, *, may_end_in_notes: bool = False
) -> tuple[list[Row], list[str]]:
    """The rows of data, each as wide as the header, and the notes among them."""
    header, width = block.header, len(block.header)
    body, notes, last_data = list[Row](), list[str](), 0
    if may_end_in_notes:
        last_data = max((number for number, cells in block.rows if not is_remark(cells)), default=0)
    for number, cells in block.rows:
        if cells[:width] == header:
            continue
        place = f"{table.row_word} {number}"
        # An id may start with "#", but its row is then as wide as the table.
        if width > 1 and is_remark(cells) and (len(cells) != width or not any(cells[1:])):
            notes.append(_note(cells))
            if not (may_end_in_notes and number > last_data):
                findings.warn(f"{table.source}, {place}: '{cells[0][:60]}' was taken as a note, not as data.")
        elif any(cells[width:]):
            cause = f"there are more cells than the header's {width}"
            findings.problem(table.source, place, cause, "Put quotes round any value that holds the separator")
        else:
            body.append((number, _padded(cells, width)))
    return body, notes


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _with_header(empty: Table, rows: list[Row], keys: Collection[str], findings: Findings) -> Table:
    top = rows[:_ROWS_SEARCHED_FOR_HEADER]
    filled = [sum(map(bool, cells)) for _, cells in top]
    # A title can hold a known word too ("Station list, 2024"), but it is narrower than the table.
    wide = [position for position, count in enumerate(filled) if count >= 0.7 * max(filled)]
    start = max(wide, key=lambda position: _fit(top[position][1], keys))
    block = Block(top[start], 0, [], rows[start + 1 :])
    body, notes = _body(empty, block, findings)
    titles = [_note(cells) for _, cells in top[:start]]
    return replace(empty, header=tuple(block.header), rows=body, notes=(*titles, *notes))


def _from_blocks(empty: Table, preamble: list[Row], blocks: list[Block], findings: Findings) -> Table:
    """One table of all the blocks of readings: an export of several gauges has a header for each."""
    main = max(blocks, key=lambda block: (block.has_numbers, block.timed_rows))
    notes = [_note(cells) for _, cells in preamble]
    kept = []
    for block in blocks:
        if block.continues(main):
            kept.append(block)
            continue
        notes += [_note(cells) for _, cells in (block.line, *block.rows)]
        if block.has_numbers:
            findings.warn(f"{empty.source}, {empty.row_word} {block.line[0]}: a table of other columns was left out.")
    columns = list(dict.fromkeys(key for block in kept for key in column_keys(block.header)))
    limits.check_count(empty.source, len(columns) * sum(len(one.rows) for one in kept), 25 * limits.TABLE_ROWS, "cells")

    def lined_up(block: Block, rows: Iterable[list[str]]) -> list[list[str]]:
        own = {key: position for position, key in enumerate(column_keys(block.header))}
        positions = [own.get(key) for key in columns]
        return [["" if position is None else cells[position] for position in positions] for cells in rows]

    rows, under_header = list[Row](), list[list[str]]()
    for block in kept:
        body, remarks = _body(empty, block, findings, may_end_in_notes=block is not kept[-1])
        rows += zip((number for number, _ in body), lined_up(block, (cells for _, cells in body)), strict=True)
        under_header += lined_up(block, (_padded(cells, len(block.header)) for cells in block.under_header))
        notes += remarks
    header, under = tuple(name for name, _ in columns), tuple(dict.fromkeys(map(tuple, under_header)))
    return replace(empty, header=header, rows=rows, notes=tuple(notes), under_header=under)


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """CSV that Excel opens with the right encoding, and in which no text runs as a formula."""

    def safe(value: object) -> str:
        return "'" + value if isinstance(value, str) and _FORMULA.match(value) else cell_text(value)

    buffer = io.StringIO()
    csv.writer(buffer).writerows([safe(value) for value in row] for row in (header, *rows))
    return buffer.getvalue().encode("utf-8-sig")
