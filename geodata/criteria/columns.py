"""What every table of criteria is read with: the check of its columns, and its area codes."""

import warnings
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from ..errors import InputError, InputWarning


def check_columns(
    file: object, unknown: Sequence[str], absent: Sequence[str], strict: bool = False
) -> None:
    """Refuse an unknown column that may be an absent one misspelt, or any if `strict`.

    Without it, rows would apply more widely than was meant.
    """
    for column in unknown:
        fault = f"{file}: the column {column} is unknown"
        if meant := get_close_matches(column, absent, 1):
            raise InputError(f"{fault}. Did you mean {meant[0]}? If not, remove it.")
        if strict:
            raise InputError(f"{fault}. Use {', '.join(absent)}, or remove it.")
        message = f"{fault}, and was ignored. Remarks go under note."
        warnings.warn(message, InputWarning, stacklevel=2)


def area_code_among(given: str, codes: Collection[str]) -> str | None:
    """Spreadsheets drop leading zeros, and a municipality's own code lacks JMA's last two."""
    spellings = (given, given.zfill(7), given.zfill(5) + "00")
    return next((code for code in spellings if code in codes), None)
