"""The coloring algorithms and their result. Nothing here knows of meshes."""
