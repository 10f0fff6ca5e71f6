"""`method="cokriging"`: channels whose gaps differ fill one another.

1. `sample` draws some pixels, from which `covariance` learns how the channels vary together. Its
   compiled step is `moments`.
2. `joint` solves one sparse problem for all the gaps, with the steps of `gradients`.
3. `channels` predicts each channel from the others, and has the default method fill what is left.

`dates` adds what time says, `deviations` serves `return_std`, and `overview` serves Dask.
tests/reference/cokriging.py does the three steps in plain NumPy.
"""
