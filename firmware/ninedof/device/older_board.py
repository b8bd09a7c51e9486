"""Runs on a board object that was written for 0.1.0, whose `Board` had other members."""

if False:
    from typing import Any


def complete(board: "Any") -> None:
    """Give it `write_some`, from its `writable`, `serial_out` and `write_bytes`."""

    def write_some(data: "bytes | memoryview") -> int:
        done = 0
        while done < len(data) and any(board.writable.ipoll(0)):
            written = board.serial_out.write(data, done, board.write_bytes)
            if not written:
                break
            done += written
        return done

    board.write_some = write_some
    board.saves_safely = getattr(board, "saves_safely", True)  # 0.1.0 saved on every board
