"""What the steps must respect. Each is a `Constraint` of the engine, and `job.py` lists them.

`frozen` parts stay as they are, `periodic` sides stay alike, and a curved `wall` keeps its shape.
The last two ask for `size_caps`. `cell_limit` refuses a mesh that would grow too large, and
`gradation` limits how fast a function's sizes grow.
"""
