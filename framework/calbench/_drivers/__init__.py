"""Talking to instruments: drivers, the link over VISA, and the simulated SCPI server."""
