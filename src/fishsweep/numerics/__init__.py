"""Numerical methods that know nothing of fish: compiling and caching kernels, vector code, and solvers."""
