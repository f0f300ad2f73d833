"""Finds the table in a gauge's or a logger's export, among its preamble, rows of units and repeated headers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

Row = tuple[int, list[str]]

_TIME_WORD = re.compile(r"time(?![rd])|(?<![a-z])(?:date|tm|hora|fecha|zeit|utc$)|时间|日期|时刻", re.IGNORECASE)
_NOT_A_TIME = re.compile(r"zone|offset|elapsed|series|时区|[:=\uff1a]$", re.IGNORECASE)
_WRITTEN_TIME = re.compile(
    r"'?(?:\d{1,4}[-/.年] ?\d{1,2}[-/.月] ?\d|\d{1,2}[:时]\d\d|\d{1,2}[- ]?[A-Za-z]{3,9}[- ,]*\d{2}|"
    r"(?:[A-Za-z]{3,9},? ){1,2}\d{1,2},? \d{4}|[A-Za-z]{3,9},? \d{1,2} [A-Za-z]{3})"
)
#: Excel's days, Unix seconds, and 202606181800.
_COUNTED_TIME = re.compile(r"(?:\d{5}|\d{10,14})(?:[.,]\d+)?")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")
#: The line under an RDB header gives each column's width and type.
_RDB_FORMAT = re.compile(r"\d*[sdnSDN]")
_MOST_ROWS_UNDER_HEADER = 3
_ROWS_SEARCHED_FOR_TIME = 5


@dataclass
class Block:
    """A header and the rows that it heads."""

    line: Row
    time_position: int
    under_header: list[list[str]]
    rows: list[Row] = field(default_factory=list)

    @property
    def header(self) -> list[str]:
        cells = self.line[1]
        return cells[: max(position for position, cell in enumerate(cells) if cell) + 1]

    @property
    def timed_rows(self) -> int:
        return sum(_has_time(cells, self.time_position) for _, cells in self.rows)

    @property
    def has_numbers(self) -> bool:
        timed = (cells for _, cells in self.rows if _has_time(cells, self.time_position))
        return any(_NUMBER.fullmatch(cell) for cells in timed for cell in cells)

    def continues(self, other: "Block") -> bool:
        """Whether this is more of the other's readings, and not a list of remarks with a time to each."""
        shared = set(self.header) & set(other.header) - {""}
        return self.header == other.header or bool(shared and self.has_numbers)


def names_a_time(header: str) -> bool:
    return len(header) < 60 and bool(_TIME_WORD.search(header)) and not _NOT_A_TIME.search(header)


def looks_like_a_time(cell: str) -> bool:
    # A separator in the cell shows that the line was split at the wrong one.
    return bool(_WRITTEN_TIME.match(cell) or _COUNTED_TIME.fullmatch(cell)) and not re.search(r"[;\t|]", cell)


def _has_time(cells: Sequence[str], position: int) -> bool:
    return position < len(cells) and looks_like_a_time(cells[position])


def _is_format_row(cells: Sequence[str]) -> bool:
    return sum(map(bool, cells)) > 2 and all(_RDB_FORMAT.fullmatch(cell) for cell in cells if cell)


def _time_positions(cells: Sequence[str]) -> list[int]:
    """None, unless the row could be a header."""
    if sum(map(bool, cells)) < 2 or any(_WRITTEN_TIME.match(cell) for cell in cells):
        return []
    return [position for position, cell in enumerate(cells) if names_a_time(cell)]


def _is_wordy(cells: Sequence[str]) -> bool:
    return not any(_NUMBER.fullmatch(cell) or _WRITTEN_TIME.match(cell) for cell in cells)


def is_remark(cells: Sequence[str]) -> bool:
    """A comment, or a sentence in the first cell alone."""
    is_sentence = re.search(r"[^\W\d_]{3,}\W+\w|[\u4e00-\u9fff][:\uff1a]", cells[0]) and not looks_like_a_time(cells[0])
    return cells[0].startswith("#") or bool(is_sentence and not any(cells[1:]))


def _block_at(rows: Sequence[Row], start: int) -> Block | None:
    if not (positions := _time_positions(rows[start][1])):
        return None
    under_header: list[list[str]] = []
    following = [cells for _, cells in rows[start + 1 : start + 1 + _MOST_ROWS_UNDER_HEADER + _ROWS_SEARCHED_FOR_TIME]]
    if following and _is_format_row(following[0]):
        return Block(rows[start], positions[0], [following[0]])
    for cells in following[:_MOST_ROWS_UNDER_HEADER]:
        if not _is_wordy(cells) or is_remark(cells):
            break
        under_header.append(cells)
    data = following[len(under_header) :]
    for position in positions:
        first = next((k for k, cells in enumerate(data) if _has_time(cells, position)), None)
        # A title can hold the word "time" too, but then the real header comes before any data.
        if first is not None and not any(map(_heads_data, [*under_header, *data[:first]])):
            return Block(rows[start], position, under_header)
    return None


def _heads_data(cells: Sequence[str]) -> bool:
    """Whether a row is another header. A row of units may say "UTC", or "local time"."""
    return any(not re.search("utc|local|北京", cells[position], re.IGNORECASE) for position in _time_positions(cells))


def find_blocks(rows: Sequence[Row]) -> tuple[list[Row], list[Block]]:
    """The rows before the first header, and each header with its rows. None of ``rows`` is empty."""
    preamble: list[Row] = []
    blocks: list[Block] = []
    position = 0
    while position < len(rows):
        if block := _block_at(rows, position):
            blocks.append(block)
            position += len(block.under_header)
            block.under_header = [cells for cells in block.under_header if not _is_format_row(cells)]
        else:
            (blocks[-1].rows if blocks else preamble).append(rows[position])
        position += 1
    return preamble, blocks


def column_keys(header: Sequence[str]) -> list[tuple[str, int]]:
    """Each name with how often it came before, so that the columns of several headers can be lined up."""
    seen = Counter[str]()
    keys = []
    for name in header:
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys
