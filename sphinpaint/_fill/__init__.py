"""From a door's `Variable` to its fill.

`pipeline` is the way in, and takes a `request`. It converts the limits of `distances`, finds the
`gaps` and their `holes`, has `solve` fill them, and ends by `putting_back` the result.

`solve` goes from `chunks` to `frames`, `wrapping` and one `frame`, whose `reach` may be limited.
`planning` chooses the chunks of a file, and `learning` surveys them all first if a method needs it.
"""
