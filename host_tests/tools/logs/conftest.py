import numpy as np
import pytest

from host_tests.tools.logs import made
from ninedof_tools.replay import replay as replay_file


@pytest.fixture
def replay(ninedof, tmp_path):
    """Runs `ninedof replay` on a file with this content."""

    def run(content, *flags):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ninedof("replay", path, *flags)

    return run


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The angles for the made motion in the project's own format, with and without the field."""
    path = tmp_path_factory.mktemp("clean") / "clean.csv"
    path.write_text(made.plain())
    return {
        sensors: np.array([each.angles_deg for each in replay_file(path, {"sensors": sensors})])
        for sensors in ("9dof", "6dof")
    }
