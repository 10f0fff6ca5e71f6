"""The default method for images and volumes: small kriging systems, on a pyramid of levels.

`driver` goes through the levels as `schedule` says, with the constants of `parameters` and the
cells of `sides`. It reaches the compiled steps through `cascade`. On each level:

1. `pyramid` chooses the cells to solve, and takes the others from the level above.
2. `learning` finds how smooth the samples are, and which way their edges run.
3. `solving` takes batches of `blocks` through `gathering` and kriging, for their values or their
   `deviations`. Under a guide, `likeness` adds neighbours.
4. `relaxation` smooths the seams in holes, and moves specks towards a stencil.

tests/reference does all this in plain NumPy.
"""
