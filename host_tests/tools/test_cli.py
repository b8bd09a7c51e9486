"""What the `ninedof` command does for every subcommand."""

import errno
import io
import sys

import pytest

from host_tests.harness import served, table
from ninedof_tools.cli import main
from ninedof_tools.connection.ports import open_port
from ninedof_tools.install.repl import Repl


def still_log(folder):
    log = folder / "log.csv"
    rows = [f"{step / 50},0,0,1,0,0,0,0,20,-40\n" for step in range(50)]
    log.write_text(
        "time_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps,mx_ut,my_ut,mz_ut\n" + "".join(rows)
    )
    return log


def stop_at_prompt(port, is_raw):
    """As mpremote leaves a board when it ends, or when it is killed."""
    with Repl(port) as repl:
        repl.enter()
    if not is_raw:
        with open_port(port, 30, 30) as serial:
            serial.write(b"\x02")
            serial.read_until(b">>> ")


@pytest.mark.parametrize("is_raw", [False, True])
def test_a_board_at_its_prompt_is_named_with_a_cure_that_works(ninedof, is_raw):
    with served() as (_, port):
        stop_at_prompt(port.name, is_raw)
        refusal = ninedof("watch", "--port", port.name, "--count", 3)
        assert refusal.status == 1
        assert "MicroPython prompt" in refusal.err and "`ninedof reset`" in refusal.err
        assert ninedof("reset", "--port", port.name).status == 0
        assert len(table(ninedof("watch", "--port", port.name, "--count", 3).out)) == 3


@pytest.mark.parametrize(("typed", "status"), [("\n", 0), ("n\n", 1), ("", 1)])
def test_in_a_terminal_the_cure_is_offered(ninedof, monkeypatch, typed, status):
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    for stream in sys.stdin, sys.stderr:
        monkeypatch.setattr(stream, "isatty", lambda: True, raising=False)
    with served() as (_, port):
        stop_at_prompt(port.name, is_raw=False)
        outcome = ninedof("config", "--port", port.name, "get", "frame")
    assert "Start the firmware?" in outcome.err
    assert (outcome.status, outcome.out) == (status, "" if status else "enu\n")


@pytest.mark.parametrize(
    ("option", "value"),
    [("--mounting", "-y+x+z"), ("--tare", "-0.6,0,0,0.8"), ("--declination-deg", "-1e1")],
)
def test_a_value_may_start_with_a_minus(ninedof, tmp_path, option, value):
    log = still_log(tmp_path)
    apart = ninedof("replay", log, option, value)
    assert apart.status == 0
    assert (
        apart.out == ninedof("replay", log, f"{option}={value}").out != ninedof("replay", log).out
    )


def test_a_pipe_that_closes_as_on_windows_is_no_error(monkeypatch, capsys, tmp_path):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with (tmp_path / "out").open("w") as output, served() as (_, port):
        output.write = refuse
        monkeypatch.setattr(sys, "stdout", output)
        assert main(["watch", "--port", port.name]) == 0
        assert capsys.readouterr().err == ""
        # The same error from anything else is still one.
        monkeypatch.setattr("ninedof_tools.commands.watch.run", refuse)
        assert main(["watch"]) == 1


@pytest.mark.parametrize("short", ["--o", "--out", "--outpu"])
def test_an_abbreviation_of_0_1_0_keeps_its_meaning_beside_a_later_option(
    ninedof, tmp_path, short
):
    log, output = still_log(tmp_path), tmp_path / "estimates.csv"
    assert ninedof("replay", log, short, output, "--output-h", 5).status == 0
    assert output.read_text() == ninedof("replay", log, "--output-hz", 5).out != ""
