"""The one-year view: how far a best estimate may move once next year's deaths are known.

`scenarios` simulates those deaths. `regression` and `refits` are two ways to the best estimate
after each scenario, and `view` joins them.
"""
