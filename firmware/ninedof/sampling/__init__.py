"""Our two chips in, one block out: the chips, their channels, the gyro's clock and faults."""
