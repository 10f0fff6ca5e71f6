"""The default method along one axis, where each gap has two shores and needs no pyramid.

`driver` lists the samples, and `intervals` solves one system of `steered.kriging` for each gap.
"""
