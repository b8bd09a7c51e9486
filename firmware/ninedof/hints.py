"""Type aliases. Import them under `if False:`, which MicroPython compiles to nothing."""

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
