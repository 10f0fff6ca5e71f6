"""Image files, to and from a `Picture`. Imports nothing from the commands above it.

`reading` and `writing` choose a family's module, and say what is refused or dropped. Each of those
modules hands the work to one library. `sidecars` are the small files that lie beside an image.
"""
