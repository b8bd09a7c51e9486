"""The host's side of calibration: guidance, logs and files. See docs/calibration.md."""
