"""Comparing methods across problems and seeds, on the true objective.

An instance is a problem with a seed, and a method is a solver with its m and μ. A run has solved its instance
once f_true ≤ f* + tolerance (f(x0) − f*). One that failed, is missing or does not apply never has.

xarray's `sel` takes the keywords `method` and `tolerance` for its own, and would silently select nothing. So
dimensions are called `algorithm` and `tau`, but for the profiles' `method`, which has been released.
"""
