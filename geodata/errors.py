"""The one error and the one warning that Amadoi raises about its input."""

import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that was used, but is incomplete or had to be repaired."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def check_type(value: object, kind: type, name: str, remedy: str) -> None:
    """For an argument of a public function."""
    if not isinstance(value, kind):
        needed = f"{kind.__module__.partition('.')[0]}.{kind.__name__}"
        needed = needed.removeprefix("collections.").removeprefix("builtins.")
        raise InputError(f"`{name}` is of type {type(value).__name__}. Give a {needed}, {remedy}.")
