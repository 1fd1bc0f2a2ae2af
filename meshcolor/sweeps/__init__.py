"""Running a user's kernel over the classes of a coloring."""
