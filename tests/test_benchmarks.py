"""The benchmarks run at toy size, and so check that they agree with their peers. No time counts."""

import subprocess
import sys
from pathlib import Path

PARTS = "soil", "decode", "routing", "zonal", "replay", "archive"


def test_each_benchmark_that_has_a_peer_runs_and_agrees_with_it():
    script = Path(__file__).parents[1] / "benchmarks/run.py"
    command = [sys.executable, script, "--toy", *PARTS]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for peer in ("NumPy", "eccodes", "pyflwdir", "exactextract", "years"):
        assert peer in done.stdout
