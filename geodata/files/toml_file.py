"""TOML as editors on any system save it."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError


def read_toml(path: Path) -> dict[str, Any]:
    data = path.read_bytes()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(data.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not in UTF-8, which TOML must be. Save it so.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
