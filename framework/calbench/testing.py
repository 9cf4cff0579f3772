"""Testing a device type. With pytest, the `example_lab` fixture gives an `ExampleLab`."""

from calbench._testing.conformance import Conformance
from calbench._testing.coverage import Finding
from calbench._testing.example_lab import ExampleLab, Outcome

__all__ = ["Conformance", "ExampleLab", "Finding", "Outcome"]
