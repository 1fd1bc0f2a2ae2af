"""Finding facets by the tag, the name or the set that a user gives."""

import numbers

import numpy as np

from meshcolor.arrays import IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh


def facet_groups(mesh: Mesh) -> dict[str, IntArray]:
    """Return the facets of each set and each tag. A tag is listed by its number and its name."""
    groups = dict(mesh.facet_sets)
    for tag in np.unique(mesh.facet_tags).tolist():
        groups[str(tag)] = np.flatnonzero(mesh.facet_tags == tag)
    for tag, name in mesh.facet_tag_names.items():
        if str(tag) in groups:  # several tags may have one name
            groups[name] = np.union1d(groups.get(name, groups[str(tag)]), groups[str(tag)])
    return groups


def facets_called(mesh: Mesh, tag: object, option: str) -> IntArray:
    """Return the facets that have a tag, given by number or name, or are in a set of that name."""
    if isinstance(tag, bool) or not isinstance(tag, str | numbers.Integral):
        raise InputError(f"{option} takes the numbers or names of facet tags or sets, not {tag!r}")
    groups = facet_groups(mesh)
    if str(tag) not in groups:
        known = ", ".join(map(str, groups)) or "none"
        raise InputError(f"{option}: no facet has the tag {str(tag)!r} (tags: {known})")
    return groups[str(tag)]
