"""What data means, whichever door it came through.

A door describes its data as a `variable`, and `reading` finds what that means. Its rules are in
`dimensions` (which axes to fill along), `steps` and `places` (where the cells lie), `kinds`
(amounts, classes or directions) and `coding` (which numbers are missing), which builds on
`attributes`. `contents` chooses the variables of a whole dataset.
"""
