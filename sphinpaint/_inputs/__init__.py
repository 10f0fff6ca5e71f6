"""The input rules: what a caller may pass, with every error and warning about the arguments.

`prepare` turns a call's arrays into one `problem`, through `axes`, `arrays`, `containers` and
`labels`. The arrays may be `lazy`: Dask's, or `windowed` ones that stay in their file. `options`
holds the other arguments. `points`, `places` and `geography` serve `griddata_sph`.
"""
