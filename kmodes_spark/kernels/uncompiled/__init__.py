"""NumPy twins of the kernels in `compiled`, with identical results."""
