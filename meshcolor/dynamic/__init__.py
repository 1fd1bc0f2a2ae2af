"""Colorings that follow topology changes.

An edit changes the `tables`, which spoils a few `colors`; `repair.py` colors those items anew.
`blocks` does the same for blocks of items.
"""
