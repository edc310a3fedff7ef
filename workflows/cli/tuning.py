"""Settings of the whole process, which a command may make and a library may not."""

import atexit
import codecs
import gc

from ...kernels.memory import share_one_heap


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
