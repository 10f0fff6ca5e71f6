"""The default fill: small kriging systems, steered along edges, on a pyramid of levels.

`driver` goes through the levels as `schedule` says, with the constants of `parameters`. It reaches
the compiled steps through `cascade` and `cascade_core`. On each level:

1. `planning` chooses the cells to solve, and `pyramid` makes the level above for the others.
2. `surveying` scores the models for `model_selection`, and measures the `structure_tensor`.
3. `upsampling` takes what the level above has found.
4. `solving` takes a `batch` of `blocks` through `neighbours`, `local_model`, `anisotropy`,
   `screening`, `variogram`, `kriging` and `cholesky`.
5. `relaxation` smooths the seams in holes, and moves specks towards a `stencil`.

For `return_std`, step 4 finds each cell's `variance` instead. `particles` begins with samples that
lie off the grid. `guide` and `contrast` bring in a guide. A signal needs no levels: `signals`
lists its samples, and `intervals` solves one system for each gap. tests/reference does all this in
plain NumPy.

May import `_voronoi`, `_inputs` and `_native`.
"""
