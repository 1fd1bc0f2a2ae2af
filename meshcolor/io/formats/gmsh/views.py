"""Fields as views, which Gmsh can use only if they are scalars, vectors or 3 by 3 tensors."""

import math

import numpy as np

from meshcolor.io.notes.line import Layout
from meshcolor.mesh.exchange.convert import ELEMENTARY_TAGS
from meshcolor.mesh.parts.attachments import Arrays

_WIDTHS = (1, 3, 9)
_STAND_IN = f"{ELEMENTARY_TAGS} (field)"


def view_names(name: str, width: int) -> list[str]:
    return [name] if width in (2, *_WIDTHS) else [f"{name}:{column}" for column in range(width)]


def as_views(fields: Arrays) -> Arrays:
    """Pad a vector in the plane, and split a field of any other odd width into its columns."""
    views: Arrays = {}
    for name, values in fields.items():
        table = values.reshape(len(values), -1)
        names = view_names(name, table.shape[1])
        table = np.pad(table, ((0, 0), (0, 1))) if table.shape[1] == 2 else table
        views |= zip(names, np.hsplit(table, len(names)), strict=True)
    return views


def as_element_views(fields: Arrays) -> Arrays:
    """Rename a view that has meshio's name for the elementary tags, since meshio would fail."""
    views = as_views(fields)
    if ELEMENTARY_TAGS in views and _STAND_IN not in views:
        views[_STAND_IN] = views.pop(ELEMENTARY_TAGS)
    return views


def as_fields(views: Arrays, layouts: dict[str, Layout]) -> Arrays:
    """Join the columns of the fields that the notes describe."""
    fields: Arrays = {}
    if _STAND_IN in views and _STAND_IN not in layouts and ELEMENTARY_TAGS in layouts:
        views[ELEMENTARY_TAGS] = views.pop(_STAND_IN)
    for name, (_, *shape) in layouts.items():
        width = math.prod(map(int, shape))
        names = view_names(name, width) if width <= len(views) and name not in views else [name]
        if all(part in views for part in names):
            fields[name] = np.hstack([views.pop(part) for part in names])
    return fields | views
