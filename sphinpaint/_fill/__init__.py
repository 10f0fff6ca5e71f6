"""From a `Problem` to a method: `chunks`, then `frames`, then `wrapping`, then one `frame`.

`solve` is the way in. `gridding` merges scattered points into cells.
"""
