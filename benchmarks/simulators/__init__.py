"""Deaths from the manual's equations, for `bayesmort.check_by_simulation`.

Nothing here imports the package. Each simulator takes the exposures, one draw from the priors and a
generator. The data are in single years.
"""
