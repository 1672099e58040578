"""The error that users can fix, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the place, so commands print it without a traceback.

    >>> try:
    ...     nsobench.make_problem("maxq", n=1)
    ... except nsobench.InputError as error:
    ...     print(error)
    n: should be greater than or equal to 2, not 1
    """


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not known, and suggest what was meant."""
    choices = sorted(known)
    if close := get_close_matches(str(name).lower(), choices, n=1):
        hint = f"did you mean {close[0]!r}?"
    else:
        hint = f"choose from {', '.join(choices)}" if choices else "there are none"
    return f"unknown {kind} {name!r}; {hint}"
