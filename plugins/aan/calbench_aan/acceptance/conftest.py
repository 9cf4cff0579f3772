"""The lab that most of these tests use. The example lab has a better bench, and values."""

import shutil
from pathlib import Path

import pytest

APPENDIX_C = Path(__file__).parent / "appendix_c"


@pytest.fixture
def lab(example_lab):
    """The figures of Appendix C, no certified values, and a job that subtracts nothing."""
    lab = example_lab("aan")
    shutil.copy(APPENDIX_C / "standards.toml", lab.folder / "standards/aan.toml")
    shutil.copy(APPENDIX_C / "method.toml", lab.folder / "methods/aan.toml")
    job = lab.folder / "jobs/aan.toml"
    text = job.read_text(encoding="utf-8")
    job.write_text(text.replace("\nsubtract_residual", "\n# subtract_residual"), encoding="utf-8")
    return lab
