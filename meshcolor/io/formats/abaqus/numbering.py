"""The labels of nodes and elements, by which a job may refer to them."""

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.mesh.exchange.flat import whole_numbers
from meshcolor.mesh.parts.attachments import Arrays

# The field that keeps a deck's labels, unless they count from 1 in the order of the mesh.
LABEL_FIELD = "abaqus:label"
_LARGEST = 999_999_999


def are_usable(labels: Int64Array) -> bool:
    ordered = np.sort(labels)
    return bool(ordered[0] > 0 and ordered[-1] <= _LARGEST and np.diff(ordered).all())


def are_plain(labels: Int64Array) -> bool:
    return np.array_equal(labels, np.arange(1, len(labels) + 1))


def labels_for(fields: Arrays, is_labelled: np.ndarray) -> tuple[Int64Array, bool]:
    """Return the labels to write, and whether they are the field's. After `adapt` they are not."""
    kept = whole_numbers(fields[LABEL_FIELD]) if LABEL_FIELD in fields else None
    if kept is not None and are_usable(kept[is_labelled]):
        return kept, True
    return np.cumsum(is_labelled), False
