from dataclasses import replace
from pathlib import Path

import pytest

from calbench.testing import ExampleLab


@pytest.fixture
def lab(example_lab, tmp_path):
    """A lab with the figures of Appendix C, and no certified values."""
    amn = replace(example_lab("amn").device_type, example=Path(__file__).parent / "appendix_c")
    return ExampleLab(amn, tmp_path / "appendix_c")
