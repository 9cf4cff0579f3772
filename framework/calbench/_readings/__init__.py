"""Readings from the keyboard and from files, and the checks that they must pass."""
