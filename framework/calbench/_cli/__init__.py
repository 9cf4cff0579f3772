"""The command line, and the operator at a terminal."""
