"""The coloring algorithms and their result. Nothing here knows of meshes.

Start at `rsoc.py`. `catalyurek.py` and `greedy.py` are its rivals, and `algorithms.py` lists all
three. They see conflicts through the few functions in `first_fit.py`. `default.py` runs when none
is named.
"""
