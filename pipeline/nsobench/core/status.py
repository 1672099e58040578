"""Why a run ended."""

from enum import StrEnum


class Status(StrEnum):
    """The outcome of a run. Members compare equal to their text in datasets.

    >>> Status.CONVERGED == "converged", Status("unbounded").message[:28]
    (True, 'The function seems unbounded')
    """

    message: str

    def __new__(cls, value: str, message: str = "") -> "Status":
        member = str.__new__(cls, value)
        member._value_ = value
        member.message = message
        return member

    MAX_EVALUATIONS = "max_evaluations", "The budget of evaluations was spent."
    MAX_ITERATIONS = "max_iterations", "The budget of iterations was spent."
    MAX_SECONDS = "max_seconds", "The budget of time was spent."
    LINE_SEARCH_FAILED = "line_search_failed", "The line search found no acceptable step."
    NOT_DESCENT = "not_descent", "Rounding errors left no descent direction."
    UNBOUNDED = "unbounded", "The function seems unbounded below along the search direction."
    CONVERGED = "converged", "The solver's own stopping test was met."
    NOT_CONVERGED = "not_converged", "The solver ended, and said that it had failed."
    NOT_FINITE = "not_finite", "The function or its gradient was NaN or infinite."
    ERROR = "error", "The cell raised an exception, hung or crashed."
    MISSING = "missing", "The cell has not been run."
    NOT_APPLICABLE = "not_applicable", "This combination does not exist."


BUDGETS_SPENT = (Status.MAX_EVALUATIONS, Status.MAX_ITERATIONS, Status.MAX_SECONDS)
BREAKDOWNS = (Status.LINE_SEARCH_FAILED, Status.NOT_DESCENT, Status.NOT_FINITE)
