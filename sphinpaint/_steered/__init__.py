"""The default fill: small kriging systems, steered along edges, on a pyramid of levels.

`model` walks the levels as `schedule` says, with the constants of `tuning`. On each, `pyramid`
plans and merges, `upsampling` takes what the level above has found, `solving` takes blocks of
cells through `neighbours`, `smoothness`, `steering` and `kriging`, and `relaxing` smooths holes.

May import `_voronoi`, `_inputs` and `_native`.
"""
