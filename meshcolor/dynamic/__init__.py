"""Colorings that follow topology changes."""
