"""From a `Problem` to a method: `chunks`, then `frames`, then `wrapping`, then one `frame`.

`solve` is the way in. `learning` surveys all the chunks first, for a method that needs that.
`gridding` merges scattered points into cells.
"""
