"""Meshes, their topology and their conflict graphs."""
