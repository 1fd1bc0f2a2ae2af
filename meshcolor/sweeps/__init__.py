"""Running users' own code in parallel: `sweep.py` for a kernel, `morph.py` for a morph step.

The steps of our own remesher are in `adaptation/steps/`.
"""
