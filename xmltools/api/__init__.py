"""The public functions. `xmltools` itself exports them."""
