"""The codec: the samples that rebuild an image best within a number of bytes.

`compress` anneals for a `budget`, in a `quantiser`'s steps, with `priced_moves`.
"""
