"""One function for each thing that a user does, shared by the terminal, the browser and scripts.

A service takes an `OpenLab` first. It checks the user's permission (`by`), takes its locks, and
refuses with a `CalbenchError` if the run has changed since the user saw it (`shown`).
"""
