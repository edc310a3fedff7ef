"""Settings of the whole process, which a command may make and a library may not."""

import atexit
import codecs
import gc
import io
import sys
import unicodedata

from ...kernels.memory import share_one_heap


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    """km² becomes km2, and what has no such form a question mark."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    forms = (unicodedata.normalize("NFKD", sign) for sign in error.object[error.start : error.end])
    return "".join(form.encode("ascii", "ignore").decode() or "?" for form in forms), error.end


def tune_process() -> None:
    # Japanese Windows writes to pipes and files in cp932, which lacks some of what is printed.
    codecs.register_error("amadoi", _nearest_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="amadoi")
    # The libraries make a million objects that last. Searching them for garbage, as they are
    # made and again at exit, takes half a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    share_one_heap()  # it saves a fifth of a national cycle's memory
