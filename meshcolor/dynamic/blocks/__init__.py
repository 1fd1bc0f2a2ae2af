"""Blocks that follow edits. `upkeep.py` decides what happens, and the rest carries it out."""
