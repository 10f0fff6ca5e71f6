"""From a door's `Variable` to its fill.

`pipeline` is the way in, and takes a `request`. It converts the limits of `distances`, makes the
`choice` of a method, judges a `sample`, finds the `gaps` and their `holes`, has `solve` fill them
after any `recoding`, and ends by `putting_back` the result.

`solve` goes from `chunks` to `ordering`, `frames`, `wrapping` and one `frame`, whose `reach` may
be limited. `planning` chooses the chunks of a file, and `learning` surveys them all first if a
method needs it. `into` writes a result to the caller's own array, from `crops` if it can.
"""
