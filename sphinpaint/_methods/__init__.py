"""The methods. `table` lists them, and `method` says what each must offer.

Each has a file or a folder: `steered_method`, `paper`, `nearest`, `exemplar`, `cokriging`,
`similar_patches` and `meshfree`.

The first has two engines: `steered` for images and volumes, and `signals` for one axis.
Those and `meshfree` solve their systems with `kriging`. Methods whose weights follow from the known
pixels build on `groups`, which uses `orders`. `scaling` keeps wild values from overflowing.
`parts` keeps a fill from crossing land, and `globe` adapts one to latitude.

`auto` chooses among them for each frame, from the `looks` that it takes after a `glance`. It
keeps spoilt `rims` from being samples, and continues the `cycles` of a series.
`frame_variance` sets the least deviation of a fill.
"""
