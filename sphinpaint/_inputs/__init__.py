"""The input rules: what a caller may pass, with every error and warning about the arguments.

`images` and `labels` describe what was passed, and `prepare` turns that into one `problem`, through
`axes`, `arrays` and `containers`. The arrays may be `lazy`: Dask's, or `windowed` ones that stay in
their file. `options` holds the other arguments.

`points`, `places` and `geography` serve `griddata_sph`.
"""
