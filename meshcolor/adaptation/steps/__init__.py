"""The steps: whether a change is worth making, and what replaces its cavity.

A step is one file that defines a `Step`, and one entry in `table`. Those files import the engine
for type checking only, so that an edit of it does not make their kernels compile again.
"""
