# ruff: noqa: F821
module("machine.py", base_path="modules")
module("_boot.py", base_path="modules")
