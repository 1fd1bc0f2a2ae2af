"""Graphs, and conflict graphs from footprints."""
