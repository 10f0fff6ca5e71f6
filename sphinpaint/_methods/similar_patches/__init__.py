"""`method="nonlocal"`: steered kriging, and then kriging from the similar patches nearby.

`refinement` runs the passes, and decides where they go on. Its compiled step is `groups`, which
finds each tile's patches by `matching`, and kriges them from their covariance. `repeats` finds the
places where the plain call begins. tests/reference/similar_patches.py does a pass in plain NumPy.
"""
