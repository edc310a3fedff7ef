"""Run as a script: kill a cycle at each of many points, in copies of one job.

The cycles are forked from this process, which has its imports and kernels ready.
"""

import os
import signal
import sys
from pathlib import Path

from jobs import Job, at

EVENTS = {"open", "os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.symlink"}


def killed(job, options, point):
    """Whether the cycle was killed before its `point`-th operation on a file."""
    if (child := os.fork()) == 0:
        left = [point]

        def count(event, arguments):
            inside = event in EVENTS and str(job.folder) in str(arguments)
            # A rename in the two folders themselves is where a step takes effect.
            decisive = (
                inside and event == "os.rename" and Path(arguments[1]).parent.parent == job.folder
            )
            if inside:
                left[0] -= 1 if decisive else 1 / 180
                if left[0] <= 0:
                    os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(count)
        os._exit(job.cycle(*options))
    status = os.waitpid(child, 0)[1]
    assert os.WIFSIGNALED(status) or os.WEXITSTATUS(status) == 0
    return os.WIFSIGNALED(status)


if __name__ == "__main__":
    folder, step = Path(sys.argv[1]), int(sys.argv[2])
    start, options = Job(folder / "start"), ("--cold-start", "--at", at(step))
    assert start.copy(folder / "undisturbed").cycle(*options) == 0
    point = 1
    while killed(start.copy(folder / f"killed-{point:02}"), options, point):
        point += 1
