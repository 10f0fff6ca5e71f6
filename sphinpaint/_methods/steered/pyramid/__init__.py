"""The levels of the default method, each of which is shared out among tasks in `strips`.

`planning` chooses the cells that a `level` solves, from the counts of `tiles`. `coarsening` makes
the level above it, and `upsampling` brings that one's values back. `guide` makes both steps follow
a guide.
"""
