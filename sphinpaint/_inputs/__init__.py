"""The input rules: what a caller may pass, with every error and warning about the arguments.

`prepare` turns a call's arrays into one `problem`, through `axes`, `arrays` and `containers`.
`options` holds the other arguments. `points`, `places` and `geography` serve `griddata_sph`.
"""
