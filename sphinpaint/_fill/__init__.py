"""From a `Problem` to a method: `chunks`, then `frames`, then `wrapping`, then one `frame`.

`solve` is the way in. `learning` surveys all the chunks first, for a method that needs that, and
`rereading` keeps such a pass from holding the chunks in memory.
"""
