import functools
import os
from collections import namedtuple
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from ninedof_tools.cli import main
from ninedof_tools.install import build

ROOT = Path(__file__).resolve().parents[1]
Outcome = namedtuple("Outcome", "status out err")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder that holds `broad/` and `logs/`."""
    folder = Path(os.environ.get("NINEDOF_RECORDINGS", ROOT.parent / "shared" / "recordings"))
    if not folder.is_dir():
        pytest.skip(f"no recordings in {folder}; set NINEDOF_RECORDINGS")
    return folder.resolve()


@pytest.fixture(scope="session", autouse=True)
def same_examples_in_any_order():
    """Hypothesis also draws the constants of whichever modules earlier tests have imported."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(providers, "_get_local_constants", lambda: providers._local_constants)
        yield


@pytest.fixture(scope="session", autouse=True)
def build_once():
    """A build takes over a second. Its two slow steps depend on their arguments alone."""
    shrink = build.shrink
    shrunk = functools.cache(lambda sources: shrink(dict(sources)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(build, "shrink", lambda sources: dict(shrunk(tuple(sources.items()))))
        patch.setattr(build, "compile_module", functools.cache(build.compile_module))
        yield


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
