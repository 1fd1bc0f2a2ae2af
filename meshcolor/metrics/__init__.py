"""Metrics, quality and point location. Nothing here needs the remesher.

Start at `metric.py`, which takes a user's metric in any of its forms. `from_field.py`,
`from_errors.py`, `implied.py` and `intersection.py` make metrics, `quality.py` judges a mesh by
one, and `transfer.py` carries values between meshes, with its machinery in `transferring/`.
"""
