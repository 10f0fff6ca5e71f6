"""`method="exemplar"`: texture for wide holes, from patches of the known image.

The default fill gives the large shape. `holes` finds the wide ones, each with its surroundings.
`synthesis` goes from coarse to fine over a `pyramid` of their `features`. It starts from
`bridges`, and on each level lets `search` find patches and `voting` blend them. `patches` holds
those three, `smoothing` and `differences`.
"""
