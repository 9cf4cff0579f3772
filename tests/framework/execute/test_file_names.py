"""A file's name that points to another reading."""

import pytest

from calbench._readings.file_names import find_other_reading

SWEEPS = "impedance", "division-reference", "division"
IDS = [
    *(
        f"{n}.{what}"
        for n in ("L1", "N")
        for what in ("impedance", "division-reference", "division")
    ),
    "L1.impedance.repeat-2",
    *(f"cable-a.{pairs}.fext" for pairs in ("12_36", "36_12", "12_45")),
]


@pytest.mark.parametrize(
    "name",
    [
        *("N_impedance", "n impedance (2)", "Ｎ－IMPEDANCE", "Nimpedance", "impedance_N", "N"),
        *("SN1234_N_impedance_20260304", "N_impedence", "N_imp", "N线阻抗"),
    ],
)
def test_another_line_is_recognised_however_it_is_spelt(name):
    assert find_other_reading(f"{name}.s1p", "L1.impedance", IDS) == "N.impedance"


@pytest.mark.parametrize(
    ("name", "wanted", "other"),
    [
        ("L1_division_ref", "L1.division", "L1.division-reference"),
        ("L1 division", "L1.division-reference", "L1.division"),
        ("0304_L1_division", "L1.division-reference", "L1.division"),
        ("L-1_impedance", "N.impedance", "L1.impedance"),
        ("L1_impedance_repeat_2", "L1.impedance", "L1.impedance.repeat-2"),
        ("job7 cable_a 36-12 FEXT", "cable-a.12_36.fext", "cable-a.36_12.fext"),
        ("fext_12_45", "cable-a.12_36.fext", "cable-a.12_45.fext"),
    ],
)
def test_a_reference_a_repeat_and_a_pair_are_told_apart(name, wanted, other):
    assert find_other_reading(f"{name}.s2p", wanted, IDS) == other


@pytest.mark.parametrize("wanted", IDS)
def test_its_own_name_and_one_that_says_nothing_pass(wanted):
    own = [wanted, wanted.replace(".", "_").upper(), f"SN12 {wanted} (2)"]
    for name in [*own, "trace", "Trace_2", "N9918A_01", "2026-12-36", "数据", ""]:
        assert find_other_reading(f"{name}.s2p", wanted, IDS) is None, name


@pytest.mark.parametrize("name", ["L1_division_thru", "L1 division 参考", "ref_L1_division", "L1"])
def test_the_operators_own_word_for_a_reference_passes(name):
    assert find_other_reading(f"{name}.s2p", "L1.division-reference", IDS) is None
