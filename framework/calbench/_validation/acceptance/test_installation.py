"""The installation as a whole."""

from calbench._plugins.registry import installed


def test_every_installed_plugin_loads():
    plugins = installed()
    assert plugins.drivers
    assert plugins.file_readers
    assert [problem.en for problem in plugins.problems] == []
