"""OSError as MicroPython raises it: one argument, and the same numbers on every host."""

ERRNOS = {
    "EPERM": 1,
    "ENOENT": 2,
    "EIO": 5,
    "EBADF": 9,
    "EAGAIN": 11,
    "ENOMEM": 12,
    "EACCES": 13,
    "EEXIST": 17,
    "ENODEV": 19,
    "EISDIR": 21,
    "EINVAL": 22,
    "ETIMEDOUT": 110,
}
NAMES = {number: name for name, number in ERRNOS.items()}


class _BoardError(OSError):
    def __str__(self) -> str:
        number = self.args[0]
        return f"[Errno {number}] {NAMES[number]}" if number in NAMES else str(number)


_BoardError.__name__ = "OSError"


def os_error(code: str | int) -> OSError:
    """The error for a name in ERRNOS, or for a number."""
    number = ERRNOS[code] if isinstance(code, str) else code
    error = _BoardError(number)
    error.errno = number
    return error
