"""A mesh as files and meshio hold it, and what it keeps from them to write back."""
