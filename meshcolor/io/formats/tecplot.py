"""Tecplot's text files. meshio drops further zones, and fails on what Tecplot itself writes."""

import re

import numpy as np

from meshcolor.arguments import check_range
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.groups import with_optional_groups
from meshcolor.io.numbers.cursor import Cursor
from meshcolor.io.numbers.text import parse
from meshcolor.mesh.exchange.flat import FlatMesh, Layer
from meshcolor.mesh.parts.cell_types import dimension_of, usual_width
from meshcolor.mesh.parts.runs import CellRun

_TYPES = {
    "LINESEG": "line",
    "TRIANGLE": "triangle",
    "QUADRILATERAL": "quad",
    "TETRAHEDRON": "tetra",
    "BRICK": "hexahedron",
}
_SETTING = re.compile(
    r'(?i)[\s,]*(?:AUXDATA\s+)?([A-Z][\w.]*)\s*=\s*("(?:\\.|[^"])*"|\([^)]*\)|\[[^]]*]|[^\s,]+)'
)
_UNSUPPORTED = [
    "VARSHARELIST",
    "CONNECTIVITYSHAREZONE",
    "PASSIVEVARLIST",
    "D",
    "NV",
    "FACENEIGHBORCONNECTIONS",
]
_RECORD = (
    r"(?i)\n[ \t]*(?:ZONE|TEXT|GEOMETRY|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA|TITLE|FILETYPE)\b"
)


def read_tecplot(source: Source) -> FlatMesh:
    """Read the finite elements of the first time, with the variables as fields."""
    text = re.sub(r"\n[ \t]*#.*", "", "\n" + decode(source.data))
    head, *zones = re.split(r"(?i)\n[ \t]*ZONE\b", text)
    if not zones:
        raise InputError("it has no ZONE, so it is no Tecplot mesh")
    names, parts, titles = _variables(head), list[FlatMesh](), []
    start = float(_settings(zones[0])[0].get("SOLUTIONTIME", 0))
    for body in zones:
        zone, end = _settings(body)
        shares_cells = "CONNECTIVITYSHAREZONE" in zone or "FECONNECT" in zone.get("D", "")
        is_step = shares_cells and "SOLUTIONTIME" not in zone
        if parts and (is_step or float(zone.get("SOLUTIONTIME", start)) != start):
            continue
        part = _read_zone(zone, body[end:], names)
        if not (parts and _is_same_mesh(part, parts[0])):
            parts.append(part)
            titles.append(zone.get("T", "").strip())
    return parts[0] if len(parts) == 1 else _joined(parts, titles)


def _is_same_mesh(one: FlatMesh, other: FlatMesh) -> bool:
    are_cells_same = np.array_equal(one.runs[0].nodes, other.runs[0].nodes)
    return are_cells_same and np.array_equal(one.points, other.points)


def _joined(parts: list[FlatMesh], titles: list[str]) -> FlatMesh:
    """Make a tag of each zone. As in Tecplot, each keeps points of its own."""
    if any(part.point_data.keys() != parts[0].point_data.keys() for part in parts):
        raise InputError("zones that differ in their VARLOCATION are not supported")
    flat, first = FlatMesh.untagged(np.vstack([part.points for part in parts]), []), 0
    for tag, (part, title) in enumerate(zip(parts, titles, strict=True), 1):
        ((kind, nodes),), names = part.runs, {tag: title} if title else {}
        layer = Layer((CellRun(kind, nodes + first),), part.tags + tag, names, part.fields, {})
        flat.append(dimension_of(kind), layer)
        first += len(part.points)
    for name in parts[0].point_data:
        flat.point_data[name] = np.concatenate([part.point_data[name] for part in parts])
    return with_optional_groups(flat)


def _read_zone(zone: dict[str, str], body: str, names: list[str]) -> FlatMesh:
    for key in _UNSUPPORTED:
        if zone.get(key, "0") != "0":
            raise InputError(f"its zone's setting {key} is not supported")
    kind = _cell_type(zone)
    num_points, num_cells = (int(zone.get(key[0]) or zone[key]) for key in ("NODES", "ELEMENTS"))
    numbers = re.split(_RECORD, body, maxsplit=1)[0]
    if "*" in numbers:
        raise InputError("repeated values, as in 3*0.5, are not supported")
    cursor = Cursor(parse(numbers.replace(",", " ").encode(), "zone"))
    centered = _cell_centered(zone, len(names))
    if zone.get("F", zone.get("DATAPACKING", "BLOCK")).endswith("POINT"):
        columns = list(cursor.records(num_points, "nodes", ("f8", len(names)))[0].T)
    else:
        counts = [num_cells if at in centered else num_points for at in range(len(names))]
        columns = [cursor.records(count, "values", ("f8", 1))[0][:, 0] for count in counts]
    (nodes,) = cursor.whole_records(num_cells, "elements", ("i8", usual_width(kind)))
    cursor.check_end("values")
    check_range("cells", nodes - 1, num_points, "points")

    axes = _axes(names)
    flat = FlatMesh.untagged(
        np.column_stack([columns[at] for at in axes]), [CellRun(kind, nodes - 1)]
    )
    for at, name in enumerate(names):
        if at not in axes:
            (flat.fields if at in centered else flat.point_data)[name] = columns[at]
    return flat


def _settings(zone: str) -> tuple[dict[str, str], int]:
    """Return the settings at the start of a zone, and where they end."""
    settings, end = {}, 0
    while setting := _SETTING.match(zone, end):
        key, value, end = setting[1].upper(), setting[2].strip('"'), setting.end()
        settings[key] = value if key == "T" else value.upper()
    return settings, end


def _cell_type(zone: dict[str, str]) -> str:
    name = zone.get("ET") or zone.get("ZONETYPE", "ORDERED")
    if name.removeprefix("FE") not in _TYPES:
        raise InputError(f"its zone is {name}, and only finite elements of one type are supported")
    return _TYPES[name.removeprefix("FE")]


def _variables(head: str) -> list[str]:
    if not (start := re.search(r"(?i)\bVARIABLES\s*=", head)):
        raise InputError("it names no VARIABLES")
    listed = re.split(_RECORD, head[start.end() :], maxsplit=1)[0]
    words = re.findall(r""""([^"]*)"|'([^']*)'|([^\s,]+)""", listed)
    return ["_".join("".join(word).split()) for word in words]


def _cell_centered(zone: dict[str, str], count: int) -> set[int]:
    """Return the variables that VARLOCATION puts on the cells, by ranges or one by one."""
    location = zone.get("VARLOCATION", "")
    if "[" not in location:
        return {at for at, word in enumerate(re.findall(r"\w+", location)) if word != "NODAL"}
    listed = ",".join(re.findall(r"\[([^]]*)]\s*=\s*CELLCENTERED", location))
    ranges = [(int(a), int(b or a)) for a, b in re.findall(r"(\d+)(?:\s*-\s*(\d+))?", listed)]
    return {at for at in range(count) if any(low <= at + 1 <= high for low, high in ranges)}


def _axes(names: list[str]) -> list[int]:
    """Find the coordinates by names such as X, "x [m]" and CoordinateX."""
    axes = []
    for axis in "xyz":
        pattern = rf"(?i)(coordinate)?_?{axis}([_-]?coord\w*)?(_?[\[(,].*)?"
        axes += [at for at, name in enumerate(names) if re.fullmatch(pattern, name)][:1]
    if len(axes) < 2:
        raise InputError(f"its variables {', '.join(names)} do not include X and Y")
    return axes
