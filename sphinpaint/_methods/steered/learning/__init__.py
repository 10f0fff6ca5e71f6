"""What the default method learns from the samples round a block.

`surveying` runs the probes of `model_selection`, and measures the `structure_tensor`. From those,
`local_model` makes each block's variogram and `anisotropy`, and `variance` its error estimate,
to which the `roughness` far round it adds. `stencil` fits a predictor for specks in smooth data.
"""
