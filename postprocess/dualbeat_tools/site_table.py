"""Reads pacing sites from a table, as people and spreadsheets save it."""

import csv
import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

from .command import UserError, note

CM_PER_UNIT = {"m": 100.0, "cm": 1.0, "mm": 0.1, "um": 1e-4, "µm": 1e-4, "μm": 1e-4}
HEADINGS = {"name": "name|site|site ?name|label|id|site ?id", "radius": "radius|r",
            **{axis: rf"(center |centre |pos |position )?{axis}|points ?{k}" for k, axis in enumerate("xyz")}}
LENGTHS = ["x", "y", "z", "radius"]


@dataclass
class Point:
    name: str  # may be empty
    center: tuple[float, ...]
    radius: Optional[float]


@dataclass
class Column:
    index: int
    unit: str = ""


def number_in(text: str) -> Optional[float]:
    """It may have a decimal comma, since no coordinate of a heart in cm needs a separator for thousands."""
    try:
        value = float(text.removeprefix("'").replace("−", "-").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def headings_in(cells: list[str]) -> dict[str, list[Column]]:
    columns: dict[str, list[Column]] = {}
    for index, cell in enumerate(cells):
        words = re.sub(r"[\W_]+", " ", cell.lower()).strip()
        for key, pattern in HEADINGS.items():
            if match := re.fullmatch(rf"(?:{pattern})(?: (?:in )?(?P<unit>{'|'.join(CM_PER_UNIT)}))?", words):
                columns.setdefault(key, []).append(Column(index, match["unit"] or ""))
    return columns


def split_rows(text: str) -> list[tuple[int, list[str]]]:
    """The rows that are not empty, with their line numbers, under the separator that gives the most sense."""
    lines = text.splitlines(keepends=True)
    candidates = []
    for separator in "\t;,|":
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
        candidates.append([(reader.line_num, [cell.strip() for cell in cells]) for cells in reader])
    candidates.append([(k, [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)])
                       for k, line in enumerate(lines, 1)])

    def sense(rows: list[tuple[int, list[str]]]) -> tuple[bool, int]:
        return (any({"x", "y"} <= set(headings_in(cells)) for _, cells in rows),
                sum(sum(number_in(cell) is not None for cell in cells) >= 3 for _, cells in rows))

    return [(line, cells) for line, cells in max(candidates, key=sense) if any(cells)]


def columns_by_heading(path: Path, cells: list[str]) -> dict[str, Column]:
    found = headings_in(cells)
    for key in LENGTHS:
        if len(found.get(key, [])) > 1:
            raise UserError(f"{path} has more than one column for {key}. Remove all but one.")
    columns = {key: same[0] for key, same in found.items()}
    used = {column.index for column in columns.values()}
    if ignored := [cell for index, cell in enumerate(cells) if cell and index not in used]:
        note(f"{path}: these columns are ignored: {', '.join(ignored)}.")
    if "z" not in columns:
        note(f"{path} has no column z, so z is 0.")
    return columns


def columns_by_position(path: Path, rows: list[tuple[int, list[str]]]) -> dict[str, Column]:
    data = [cells for _, cells in rows if sum(number_in(cell) is not None for cell in cells) >= 3]
    width = max((index + 1 for cells in data for index, cell in enumerate(cells) if cell), default=0)
    has_names = width == 5 or any(number_in(cells[0]) is None for cells in data)
    keys = (["name"] * has_names + LENGTHS)[:width]
    is_counted = width == 4 and len(data) > 1 and all(cells[0].isdigit() for cells in data) and all(
        int(cells[0]) == int(data[0][0]) + k for k, cells in enumerate(data))
    if "z" not in keys or width > 5 or is_counted:
        raise UserError(f"{path}: it is not clear which columns hold the sites. Begin the table with a row of "
                        "headings, such as name,x,y,z,radius.")
    note(f"{path} has no headings that name x and y, so its columns are taken as {', '.join(keys)}.")
    return {key: Column(index) for index, key in enumerate(keys)}


def is_remark(cells: list[str], texts: dict[str, str]) -> bool:
    """Whether a row is a comment, a title or a spreadsheet's total."""
    has_numbers = number_in(texts["x"]) is not None or any(re.search(r"\d", texts.get(key, "")) for key in LENGTHS[1:])
    return not has_numbers or bool(re.fullmatch(r"#(\s.*)?|totals?|sum|mean|average", cells[0], re.IGNORECASE))


def read_points(path: Path) -> list[Point]:
    """In cm."""
    content = path.read_bytes()
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise UserError(f"{path} is a workbook. Save its sheet of sites as CSV.")
    try:
        rows = split_rows(content.decode(json.detect_encoding(content), errors="replace"))
    except csv.Error as error:
        raise UserError(f"{path} is not a table of sites: {error}.") from None
    if not rows:
        raise UserError(f"{path} is empty. Give a row for each site, under the headings name,x,y,z,radius.")
    header = next((k for k, (_, cells) in enumerate(rows) if {"x", "y"} <= set(headings_in(cells))), -1)
    columns = columns_by_heading(path, rows[header][1]) if header >= 0 else columns_by_position(path, rows)
    points = []
    for line, cells in rows[header + 1:]:
        texts = {key: "".join(cells[column.index:column.index + 1]) for key, column in columns.items()}
        units = {key: texts[key].strip("()[]").lower() for key in LENGTHS if key in texts}
        if units["x"] in CM_PER_UNIT:
            columns.update({key: Column(columns[key].index, unit) for key, unit in units.items()
                            if unit in CM_PER_UNIT})
        elif is_remark(cells, texts):
            note(f"{path}, line {line} is passed over: {' '.join(filter(None, cells))!r}.")
        elif header >= 0 and any(number_in(cell) is not None for cell in cells[len(rows[header][1]):]):
            raise UserError(f"{path}, line {line} has more values than there are headings. If its numbers have "
                            "decimal commas, separate the columns by semicolons.")
        else:
            points.append(point_in(texts, columns, f"{path}, line {line}"))
    if not points:
        raise UserError(f"{path} holds no site. Give a row for each, under the headings name,x,y,z,radius.")
    if any("\ufffd" in point.name for point in points):
        note(f"{path} is not in UTF-8, so some letters of the names are lost.")
    return points


def point_in(texts: dict[str, str], columns: dict[str, Column], place: str) -> Point:
    """A column without a unit has that of x, or else cm."""
    lengths = {}
    for key in LENGTHS:
        if key in texts and (texts[key] or key != "radius"):
            text, unit = re.findall(rf"^(.*?)\s*({'|'.join(CM_PER_UNIT)})?$", texts[key], re.DOTALL)[0]
            unit = unit or columns[key].unit or columns["x"].unit or "cm"
            value = number_in(text)
            if value is None or (key == "radius" and value <= 0):
                wanted = "a number above 0" if key == "radius" else "a number"
                raise UserError(f"{place}: {key} is {texts[key]!r}, but must be {wanted}.")
            lengths[key] = round(value * CM_PER_UNIT[unit], 12)
    name = re.sub(r"[\s\x00-\x1f]+", " ", texts.get("name", "")).strip()
    return Point(name, tuple(lengths.get(axis, 0.0) for axis in "xyz"), lengths.get("radius"))
