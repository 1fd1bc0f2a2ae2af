"""What `transfer` does once its arguments are checked.

`interpolation.py` and `sampling.py` evaluate point and cell values at the new mesh's points and
cell centers. A conservative transfer starts at `pairing.py`, which finds what has changed between
two meshes. `cell_values.py` and `point_values.py` then integrate the old field over the changed
cells, with the kernels in `overlap/`. These three see only arrays, so parts of meshes will do.
"""
