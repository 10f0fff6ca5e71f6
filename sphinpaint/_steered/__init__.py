"""The default fill: small kriging systems, steered along edges, on a pyramid of levels.

`model` walks the levels as `schedule` says, with the constants of `tuning`. On each, `pyramid`
plans and merges, `upsampling` takes what the level above has found, `surveying` measures
`smoothness` and `steering`, `solving` takes blocks of cells through `neighbours`, `choice` and
`kriging`, and `relaxing` smooths holes. `guiding` and `tones` bring in a guide.

May import `_voronoi`, `_inputs` and `_native`.
"""
