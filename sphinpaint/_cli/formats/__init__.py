"""Image files, to and from a `Picture`. Imports nothing from the commands above it."""
