"""A run as plain data: its events, its snapshot, its state and its results. No I/O."""
