"""The geometric features of the input: its corners, ridges and patches.

Start at `features`, which asks `creases` where the boundary bends and `flats` where it does not.
"""
