"""The stochastic differential models of Rossa, Socha and Szymański (2018), sections 1.6 to 1.11."""
