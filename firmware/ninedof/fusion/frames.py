"""The world frames. The filters work in ENU and convert on the way out.

Windows 8 has ENU's axes. In AN5023 it differs only in the sign of its accelerometer, and our
inputs read +1 g upward in every frame. The sensor's own axes never change with the frame.
"""

if False:
    from ninedof.hints import Quaternion, Vector

FRAMES = ("enu", "ned", "windows8")


def check_frame(frame: str) -> None:
    """Raise ValueError unless `frame` is one of FRAMES."""
    if frame not in FRAMES:
        raise ValueError("the frames are " + ", ".join(FRAMES))


def from_enu(q: "Quaternion", frame: str) -> "Quaternion":
    """An ENU orientation in `frame`, keeping w >= 0. The same call converts back."""
    if frame != "ned":
        return q
    # A half turn about the north-east line: (0, s, s, 0) q.
    w, x, y, z = q
    s = -0.7071067811865476 if x + y > 0.0 else 0.7071067811865476
    return (-s * (x + y), s * (w + z), s * (w - z), s * (y - x))


def vector_from_enu(v: "Vector", frame: str) -> "Vector":
    """An ENU vector in `frame`. The same call converts back."""
    return (v[1], v[0], -v[2]) if frame == "ned" else v
