"""The pluggy hooks, and the registry of what the installed plugins bring."""
