"""The public functions, one module for each. `xmltools` itself exports them.

Each takes its `options`, gets its files from the `loader`, and leaves the work to a market or to
the `pipeline`. `position` and `reconcile` share `reports`, which asks each market, and `results`,
which joins the answers. `build --against` uses the same reports.
"""
