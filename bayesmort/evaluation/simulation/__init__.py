"""Simulation-based calibration: whether a model's posteriors are those that its equations imply.

`check` has what users call. For each data set, `truths` draws the parameters and the deaths, and
`quantities` sets the truth beside the posterior's draws. `uniformity` tests the ranks, and `result`
shows them.
"""
