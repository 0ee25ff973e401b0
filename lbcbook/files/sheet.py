"""Delimited text with a header row: CSV and its kin, as spreadsheets and scripts write them."""

import csv
import io
import re
import unicodedata
import warnings
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..checks import hint
from .text import number, plain

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 200  # lines
_UNITS = {"", "db", "dbw", "deg", "degree", "degrees"}  # A row of these may follow the header.


@dataclass(frozen=True)
class Sheet:
    """Columns by name, each row's line in the file, and the headers that were not asked for."""

    numbers: dict[str, np.ndarray]
    labels: list[str]
    lines: np.ndarray
    unused: list[str]


def _key(header: str) -> str:
    """Case, spaces and punctuation aside: 'Gain (dB)' is gain_db."""
    return re.sub("[^a-z0-9]", "", plain(header).lower().replace("°", "deg"))


def _rows(
    path: Path, text: str, delimiter: str, before: int = 0
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            yield before + start, row
            start = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"{path}, line {before + start}: a value is far too long; is a quote left open?"
        ) from None


def _find_header(
    path: Path, lines: list[str], names: dict[str, str], required: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The header's index, the delimiter and the headers: the line that names most columns."""
    best: tuple[int, int, str, list[str]] = (0, 0, "", [])
    for index, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            row = next(_rows(path, line[:100_000], delimiter), (0, []))[1]
            found = len({names.get(_key(cell)) for cell in row} - {None})
            if found > best[0]:
                best = found, index, delimiter, row
    found, index, delimiter, row = best
    present = {names.get(_key(cell)) for cell in row}
    if missing := [name for name in required if name not in present]:
        if not found:
            raise ValueError(f"{path}: found no header row with the columns {', '.join(required)}")
        spare = [cell.strip() for cell in row if _key(cell) not in names]
        raise ValueError(
            f"{path}, line {index + 1}: the header has no column {', '.join(missing)}."
            + hint(missing[0], spare).replace("Did you mean", f"Is {missing[0]} your")
        )
    return index, delimiter, row


def read_sheet(
    path: Path,
    text: str,
    label: str,
    numeric: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> Sheet:
    """The text column `label` and the `numeric` columns; those in `optional` may be absent."""
    names = {_key(name): name for name in (label, *numeric)}
    names |= {_key(alias): name for alias, name in (aliases or {}).items()}
    head = text.split("\n", _HEADER_WITHIN)
    required = [name for name in (label, *numeric) if name not in optional]
    index, delimiter, header = _find_header(path, head[:_HEADER_WITHIN], names, required)
    columns: dict[str, int] = {}
    for position, cell in enumerate(header):
        if (name := names.get(_key(cell))) and columns.setdefault(name, position) != position:
            raise ValueError(f"{path}, line {index + 1}: the header has {name} twice")
    width = max(position for position, cell in enumerate(header) if cell.strip()) + 1

    def fault(line: int, name: str, problem: str) -> ValueError:
        return ValueError(f"{path}, line {line}, column {columns[name] + 1} ({name}): {problem}")

    values = {name: array("d") for name in numeric if name in columns}
    labels, lines = [], array("q")
    marks: set[str] = set()
    doubts: dict[str, tuple[int, str, str]] = {}
    unfinished = 0 if text.endswith("\n") else text.count("\n") + 1
    for line, row in _rows(path, "\n".join(head[index + 1 :]), delimiter, index + 1):
        if row == header or not plain("".join(row)):
            continue
        if row[0].startswith("#") and (len(row) < width or row[0].startswith("# ")):
            if len(row) == len(header):
                warnings.warn(f"{path}, line {line} was taken for a comment", stacklevel=2)
            continue
        if not lines and any(map(_key, row)) and set(map(_key, row)) <= _UNITS:
            continue
        for position, cell in enumerate(row):
            if "\n" in cell and cell.count(delimiter) >= width - 1:
                raise ValueError(
                    f"{path}, line {line}, column {position + 1}: a quote is left open"
                )
        if any(cell.strip() for cell in row[len(header) :]):
            raise ValueError(
                f"{path}, line {line}, column {len(header) + 1}: {len(row)} values under "
                f"{len(header)} headers. Decimal commas need semicolons or quotes around them."
            )
        if line == unfinished and len(row) < width:
            raise ValueError(
                f"{path}, line {line}, column {len(row) + 1} ({header[len(row)].strip()}): "
                "the value is missing; the file looks cut off"
            )
        for name, position in columns.items():
            cell = row[position].strip() if position < len(row) else ""
            if not cell:
                raise fault(line, name, "the value is missing")
            if name == label:
                labels.append(unicodedata.normalize("NFC", cell))
                continue
            try:
                value, mark, doubtful = number(cell)
            except ValueError as error:
                raise fault(line, name, str(error)) from None
            values[name].append(value)
            if doubtful:
                doubts.setdefault(mark, (line, name, cell))
            else:
                marks.add(mark)
        lines.append(line)
    for mark, (line, name, cell) in doubts.items():
        if mark not in marks and (marks | set(doubts)) - {mark, ""}:
            problem = f"{cell!r} may group thousands, as other values use another decimal mark"
            raise fault(line, name, problem)
    if not lines:
        raise ValueError(f"{path}, line {index + 2}: there are no rows under the header")
    unused = [cell.strip() for cell in header if _key(cell) not in names]
    return Sheet({k: np.array(v) for k, v in values.items()}, labels, np.array(lines), unused)


def numbered(labels: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """The distinct labels in order of first appearance, and each row's place among them."""
    places: dict[str, int] = {}
    index = np.array([places.setdefault(label, len(places)) for label in labels])
    return list(places), index


def require(path: Path, sheet: Sheet, name: str, valid: np.ndarray, wanted: str) -> None:
    """Name the first row of a numeric column that is not `valid`."""
    if not valid.all():
        row = valid.argmin()
        value = sheet.numbers[name][row]
        raise ValueError(
            f"{path}, line {sheet.lines[row]}, column {name}: {value:g} is not {wanted}"
        )
