import os
import sys

import pytest
from jobs import STEP, Job
from toy import NOW


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path / "job")


@pytest.fixture
def brief(monkeypatch):
    """Cycles without what takes most of their time: maps, the report, and waiting for the disk."""
    for name in ("write_maps", "write_river_lines"):
        monkeypatch.setattr(f"amadoi.workflows.cycle.outputs.folder.{name}", lambda *a, **k: None)
    monkeypatch.setattr("amadoi.workflows.cycle.decision.CycleReport.write", lambda *a: None)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture
def clock(monkeypatch):
    """Sets the machine's clock to the end of a step."""
    return lambda n: monkeypatch.setattr("amadoi.geodata.times.clock", lambda: NOW + n * STEP)


@pytest.fixture
def pager(job):
    """A command for the job file. It refuses a folder that the file `refuse` names."""
    script = job.folder / "pager.py"
    script.write_text(
        "import os, sys\n"
        "word = os.environ.get('AMADOI_HEALTH') or os.path.basename(os.environ['AMADOI_FOLDER'])\n"
        "assert not (os.path.exists('refuse') and word in open('refuse').read().split())\n"
        "print(word, file=open('told', 'a'))\n"
        "open('given.json', 'wb').write(sys.stdin.buffer.read())\n"
    )
    (job.folder / "told").touch()
    return [sys.executable, "-S", script.name]
