import os
from collections import namedtuple
from pathlib import Path

import pytest
from hypothesis import settings

from ninedof_tools.cli import main

ROOT = Path(__file__).resolve().parents[1]
Outcome = namedtuple("Outcome", "status out err")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder that holds `broad/` and `logs/`."""
    folder = Path(os.environ.get("NINEDOF_RECORDINGS", ROOT.parent / "shared" / "recordings"))
    if not folder.is_dir():
        pytest.skip(f"no recordings in {folder}; set NINEDOF_RECORDINGS")
    return folder.resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip fails in CI: {report.longrepr}"
    return report


@pytest.fixture
def ninedof(capsys):
    """Runs the command in this process, and returns its status, output and errors."""

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return run
