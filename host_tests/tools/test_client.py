import time
from itertools import islice

import pytest

from host_tests.tools.scripted_board import q_line, scripted
from ninedof_tools.client import Client, CommandError, NotRunningError
from ninedof_tools.connection.ports import PortError
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import RawBlock, Restart, Text


@pytest.fixture
def board():
    with scripted() as board:
        yield board


def answering(board, **answers):
    """Give the named commands their own answers, made from the usual ones."""

    def answer(line):
        special = answers.get(line[1:].partition(" ")[0])
        return special(board.usual_answer(line)) if special else board.usual_answer(line)

    board.answer = answer


def test_replies_to_an_earlier_program_are_not_taken_for_ours(board):
    stale = '# ok 123456789\r\n# ok {"frame": "ned"}\r\n# error storage: full\r\n# ok\r\n'
    answering(board, ping=lambda usual: stale + usual, status=lambda _: '# ok {"saves": 2}\r\n')
    with Client(board.port) as client:
        assert client.command("status") == {"saves": 2}
        assert client.settings["frame"] == "enu"


def test_estimates_left_in_the_boards_buffer_are_neither_shown_nor_lost(board):
    answering(board, ping=lambda usual: q_line(3) + usual, get=lambda usual: usual + q_line(900))
    with Client(board.port) as client:
        assert next(client.estimates()).sequence == 900
        board.say(q_line(903))
        assert next(client.estimates()).sequence == 903
        assert client.lost_estimates == 2


def test_a_late_reply_is_not_taken_for_the_next_commands(board):
    answering(board, save=lambda _: "")
    with Client(board.port) as client:
        client.skip_backlog()
        with pytest.raises(NotRunningError, match="did not answer `save`"):
            client.command("save")
        board.say("# ok\r\n")
        with pytest.raises(CommandError) as caught:
            client.command("nonsense")
    assert caught.value.name == "unknown_command"


def test_a_board_that_was_booting_is_greeted_again(board):
    board.answer = lambda line: board.usual_answer(line) if len(board.heard) >= 4 else ""
    with Client(board.port) as client:
        assert client.command("get") == board.settings


def test_messages_that_come_during_a_command_are_kept_until_skipped(board):
    answering(board, status=lambda _: q_line(1) + q_line(2) + "# ok {}\r\n")
    with Client(board.port) as client:
        client.command("status")
        assert next(client.estimates()).sequence == 1
        client.skip_backlog()
        board.say(q_line(3))
        assert next(client.estimates()).sequence == 3


def test_raw_samples_are_scaled_by_the_range_in_force_when_they_were_sent(board):
    raw = "R,1,40,5000,0,0,16000 0 0,,\r\n"

    def set_range(_):
        board.settings["gyro_range_dps"] = 250
        return raw + "# ok\r\n" + raw

    answering(board, set=set_range)
    with Client(board.port) as client:
        client.command("set gyro_range_dps 250")
        blocks = [each for each in client.poll() if isinstance(each, RawBlock)]
    assert [block.gyro_dps[0][0] for block in blocks] == [1000, 125]


def test_settings_are_read_again_after_the_board_restarts(board):
    with Client(board.port) as client:
        client.skip_backlog()
        board.settings["frame"] = "ned"
        board.say(q_line(50) + q_line(0))
        assert list(islice(client.messages(), 3))[1] == Restart()
        assert client.settings["frame"] == "ned"


def test_a_stream_that_never_answers_can_be_read():
    with scripted(lambda _: "") as board, Client(board.port) as client:
        board.say(q_line(1) + q_line(2))
        assert [each.sequence for each in islice(client.estimates(), 2)] == [1, 2]


def test_a_board_at_the_repl_is_named():
    def repl(line):
        return f"{line}\r\nTraceback (most recent call last):\r\nSyntaxError\r\n>>> "

    with scripted(repl) as board, Client(board.port) as client:
        with pytest.raises(NotRunningError, match="MicroPython prompt"):
            next(client.estimates())
        with pytest.raises(NotRunningError, match="MicroPython prompt"):
            client.skip_backlog()


def test_another_output_format_is_named(board):
    board.settings["format"] = "adafruit"
    with Client(board.port) as client, pytest.raises(NinedofError, match="format is `adafruit`"):
        next(client.estimates())


def test_silence_is_named():
    with scripted(lambda _: "") as board, Client(board.port) as client:
        with pytest.raises(NotRunningError, match=r"no answer.*ninedof flash"):
            client.command("status")
        with pytest.raises(NotRunningError, match=r"no answer.*ninedof flash"):
            next(client.messages())


def test_unplugging_is_named(board):
    with Client(board.port) as client:
        client.skip_backlog()
        board.unplug()
        with pytest.raises(PortError, match="lost the connection"):
            next(client.estimates())


@pytest.mark.parametrize("text", ["get\n!save", "get\x03", "set frame é", "get !save"])
def test_only_one_plain_command_is_ever_sent(board, text):
    with Client(board.port) as client, pytest.raises(NinedofError, match="one line"):
        client.command(text)
    time.sleep(1)  # for the board to hear whatever was sent
    assert board.heard == []


def test_a_first_line_that_may_be_spliced_is_dropped(board):
    backlog = "# ninedo07,0.0000200,0\r\n# fault bus_error: 0x1f\r\n"
    answering(board, ping=lambda usual: backlog + usual)
    with Client(board.port) as client:
        assert next(client.messages()) == Text("fault bus_error: 0x1f")


def test_a_spliced_estimate_is_dropped_also_where_nothing_answers():
    with scripted(lambda _: "") as board, Client(board.port) as client:
        board.say("Q,44,196003,1,0,0,0,1\r\n" + q_line(61) + q_line(62))
        assert next(client.estimates()).sequence == 61
        assert client.lost_estimates == 0


def test_a_setting_that_the_firmware_is_too_old_for_is_named(board):
    answering(board, set=lambda _: "# error unknown_setting: there are frame\r\n")
    with Client(board.port) as client, pytest.raises(CommandError, match="newer firmware"):
        client.command("set watchdog on")
