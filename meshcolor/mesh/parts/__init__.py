"""What a mesh holds: runs of cells, their types, and what is attached to them."""
