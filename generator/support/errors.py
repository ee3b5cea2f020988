"""The error and the warning that users see."""

import difflib
import warnings
from collections.abc import Iterable


class WearbenchError(ValueError):
    """A mistake in a config, a file or a call. The message names the cause and what would be right.

    Examples:
        >>> import generator
        >>> try:
        ...     generator.simulate("cbm_gama")
        ... except generator.WearbenchError as error:
        ...     print("Did you mean 'cbm_gamma'?" in str(error))
        True
    """


class WearbenchWarning(UserWarning):
    """Something legal but probably unintended.

    Examples:
        >>> import generator, warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", generator.WearbenchWarning)  # stop at any warning
        ...     data = generator.simulate("tbm_weibull", {"splits.train.machines": 5})
    """


def warn(message: str) -> None:
    warnings.warn(message, WearbenchWarning, stacklevel=2)


def suggest(wrong: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    names = [str(choice) for choice in choices]
    by_lower_case = {name.lower(): name for name in names}
    if close := difflib.get_close_matches(str(wrong).lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
