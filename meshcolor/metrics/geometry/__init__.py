"""Simplices, vectors and small matrices.

`measures` defines length and quality, on the points of a checked `domain`. The rest is algebra:
`vector_arrays` for NumPy, and the others for kernels.
"""
