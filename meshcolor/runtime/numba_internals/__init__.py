"""All that touches the private parts of numba or llvmlite, and nothing else.

When a new release of numba breaks the package, the cause is in this folder.
"""
