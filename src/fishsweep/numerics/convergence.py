"""How an iterative solver says that it has no answer."""


class NotConvergedError(ArithmeticError):
    """The solver diverged or ran out of steps. A model gives such a point the status `not_converged`."""
