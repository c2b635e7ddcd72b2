"""Numerical methods that know nothing of fish: compiling and caching kernels, vector code, and solvers."""


class NotConvergedError(ArithmeticError):
    """A solver diverged or ran out of steps. A model gives such a point the status `not_converged`."""
