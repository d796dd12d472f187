"""Numba kernels. `uncompiled` has twins of most, and the package above documents the arguments."""
