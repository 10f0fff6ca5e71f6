"""Image files, to and from a `Picture`. Imports nothing from the commands above it.

`reading` chooses a family's module, each of which hands the work to one library. `catalogue` says
what an output holds or refuses. `writing` makes a draft, `checking` reads it back before it
replaces anything, and `inventory` finds what it lacks. `sidecars` are the files beside an image.
"""
