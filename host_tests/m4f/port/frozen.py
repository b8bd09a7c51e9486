# ruff: noqa: F821
include("plain.py")
include("../../../manifest.py")
