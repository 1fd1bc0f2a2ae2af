"""Periodic sides, which must stay images of each other.

`links.py` knows which vertices repeat which. The steps leave the sides alone, and the constraint in
`sides.py` changes all images at once, with the kernels of `collapse.py`, `flip.py` and `slide.py`.
An *orbit* is a set of vertices, or of edges, that are images of each other.
"""
