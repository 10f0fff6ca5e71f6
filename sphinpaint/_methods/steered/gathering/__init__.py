"""What a batch of blocks needs from its level.

`neighbours` and `screening` choose the samples, and `windows` sums what was learnt round them.
"""
