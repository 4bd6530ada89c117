"""The age-period-cohort family by maximum likelihood, under StMoMo's conventions.

`family` has the models, and `estimator` what they share. `maximum` finds the estimates from the
`counts` of the cells that have weight, on the cohorts of `knots`. `processes` carries them on.
"""
