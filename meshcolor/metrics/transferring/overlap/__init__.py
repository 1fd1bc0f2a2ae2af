"""Integrals over the intersections of the cells of two meshes."""
