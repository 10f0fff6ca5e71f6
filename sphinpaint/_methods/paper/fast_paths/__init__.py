"""Quicker ways to the results of the paper's rules. Each is at least 1.5 times as quick.

- Among many known pixels: `close`, with `shaping` and `stretched` for ellipses.
- Among scattered ones: `support_table` and `kernel_table`, which go by `offsets`.
- In wide holes: `deep`, with `narrowing`.
"""
