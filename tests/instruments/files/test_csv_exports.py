import cmath
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calbench import CalbenchError

AT = [1e6, 2e6]
ROHDE = """\
# Version 1.00
#
freq[Hz];re:Trc1_S11;im:Trc1_S11;re:Trc2_S21;im:Trc2_S21;
1.000000E+006;5.000000E-001;0.000000E+000;0.000000E+000;1.000000E-001;
2.000000E+006;0.000000E+000;5.000000E-001;-1.000000E-002;0.000000E+000;
"""
PNA = """\
!CSV A.01.01
!Keysight Technologies,N5242A,EX-0001,A.10.65.01

BEGIN CH1_DATA
Freq(Hz),S11(MAG),S11(DEG),S12(MAG),S12(DEG),S21(DB),S21(DEG)
1000000,0.5,0,0.9,10,-20,90
2000000,0.5,90,0.9,20,-40,180
END
"""


@pytest.mark.parametrize(
    "content",
    [
        ROHDE,
        ROHDE.replace(".", ","),
        ROHDE.replace(";", "\t").upper(),
        ROHDE.replace(";", " "),
        ROHDE.replace(";\n", "\n").rstrip(),
        ROHDE.replace("Hz", "MHz").replace("E+006", "").encode("utf-16"),
        ROHDE.replace("S21;\n", "S21;re:Mem3[Trc2]_S21;im:Mem3[Trc2]_S21\n")
        .replace(";\n", ";1;2\n"),
        "note;mag:A_S11;ang:A_S11;freq[kHz];db:B_S21;ang:B_S21\nx;.5;0;1e3;-20;90\n;.5;90;2e3;-40;180\n",
        PNA,
        PNA.replace("\n", ",,\r\n").encode("utf-8-sig"),
        PNA.replace(",", ";").replace("0.", "0,"),
        PNA.replace("0.5", '"0,5"').replace("0.9", '"0,9"'),
        PNA.replace("(", "（").replace(")", "）").replace("-", "－"),
        PNA.replace("DEG)\n", "DEG),Remarks\n").replace(",90\n", ',90,"seen, good"\n'),
        PNA.replace("S12(MAG),S12(DEG)", "S21(REAL),S21(IMAG)")
        .replace("0.9,10", "0,0.1").replace("0.9,20", "-0.01,0"),
        PNA.replace("0.9", "9.91E37"),
        PNA.replace("\n", ",checked\n"),
        "示例标题\n,,\n" + ROHDE.replace("\n", "\n;;\n"),
        PNA.replace("BEGIN", "BEGIN CH2_DATA\nFreq(Hz),S22(DB),S22(DEG)\n5,1,2\nEND\nBEGIN"),
    ],
    ids=lambda _: "",
)  # fmt: skip
def test_every_form_gives_the_same_values(read, content):
    assert read("a.csv", content, "S21", AT).values == pytest.approx([0.1j, -0.01])
    assert read("a.CSV", content, "Z", AT).values == pytest.approx([150, 30 + 40j])


def test_the_record_is_told_what_the_file_states_and_what_is_assumed(read):
    details = read("a.csv", PNA, "Z", AT).details
    assert details["instrument"] == "Keysight Technologies,N5242A,EX-0001,A.10.65.01"
    assert details["reference_ohm"] == "50 (assumed)"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Frequency, Formatted Data, Formatted Data\n1e6,1,0\n", "does not say what it holds"),
        (ROHDE.replace("S21", "S12"), "does not hold S21"),
        ("freq[Hz];db:Trc1_S21;\n1e6;-3;\n", "magnitude only"),
        (ROHDE.replace("S11", "S21"), "different traces of S21"),
        (PNA.replace("S12", "S21"), "different traces of S21"),
        (PNA.replace("END\n", ""), "cut off"),
        (PNA.replace("-40", "9.91E37"), "line 7: a value is NaN"),
        (PNA.replace("0.5", "0,5"), "line 6: the row has 8 numbers"),
        (PNA.replace("0.9,10,", ""), "line 6: the row has 5 numbers"),
        (PNA.replace("-40", ""), "line 7: .* is not a number"),
        (ROHDE.replace("1.000000E+006", "1,000"), "line 4: .*both points and commas"),
        (ROHDE.replace("re:Trc2", "freq[MHz];re:Trc2"), "the row has 5 numbers"),
        (PNA.replace("-20,90", "0,0").replace("-40,180", "0,0"), "only filler"),
        (ROHDE.replace("0000E", "E").replace("E+0", "E+").replace("E-0", "E-"), "Excel or WPS"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_table_is_refused(read, text, cause):
    with pytest.raises(CalbenchError, match=rf"^a\.csv.*{cause}"):
        read("a.csv", text, "S21", AT)


@pytest.mark.parametrize("whole", [ROHDE, PNA], ids=["R&S", "PNA"])
def test_a_table_cut_anywhere_is_refused(read, whole):
    for length in range(len(whole.rstrip(";\n"))):
        with pytest.raises(CalbenchError, match=r"a\.csv"):
            read("a.csv", whole[:length], "S21", AT)


@given(st.floats(1e-6, 0.99), st.floats(-180, 180), st.permutations(range(5)))
def test_columns_are_found_by_name_in_any_order(read, magnitude, degrees, order):
    names = ["Freq(Hz)", "S21(MAG)", "S21(DEG)", "S12(MAG)", "S12(DEG)"]
    rows = [names, [1e6, magnitude, degrees, 0.7, 3]]
    text = "".join(",".join(str(row[n]) for n in order) + "\n" for row in rows)
    expected = cmath.rect(magnitude, math.radians(degrees))
    assert read("a.csv", text, "S21", [1e6]).values == pytest.approx([expected])


@given(
    values=st.lists(st.complex_numbers(min_magnitude=1e-6, max_magnitude=0.99), min_size=1),
    layout=st.sampled_from(["{part}:Trc1_S21", "S21({PART})"]),
    form=st.sampled_from([("re", "im"), ("mag", "ang"), ("db", "ang")]),
    marks=st.sampled_from([",.", ";.", ";,", "\t,", " ."]),
    encoding=st.sampled_from(["ascii", "utf-8-sig", "utf-16"]),
)
def test_any_trace_comes_back(read, values, layout, form, marks, encoding):
    keysight = {"re": "REAL", "im": "IMAG", "mag": "MAG", "db": "DB", "ang": "DEG"}
    rows = [["freq[kHz]", *(layout.format(part=part, PART=keysight[part]) for part in form)]]
    for n, s in enumerate(values, 1):
        parts = {"re": s.real, "im": s.imag, "mag": abs(s), "db": 20 * math.log10(abs(s))}
        parts["ang"] = math.degrees(math.atan2(s.imag, s.real))
        rows.append([str(x).replace(".", marks[1]) for x in (n, *(parts[part] for part in form))])
    content = "".join(marks[0].join(row) + "\r\n" for row in rows).encode(encoding)
    at = [1e3 * n for n in range(1, len(rows))]
    assert read("a.csv", content, "S21", at).values == pytest.approx(values)


@given(st.integers(0, len(PNA)), st.integers(0, 12), st.text('0159.e-, ;"\n#!()', max_size=4))
def test_any_damage_gives_finite_values_or_a_clear_error(read, at, length, insert):
    for whole in (ROHDE, PNA):
        try:
            found = read("a.csv", whole[:at] + insert + whole[at + length :], "S21", [1.5e6])
        except CalbenchError:
            continue
        assert all(map(cmath.isfinite, found.values + found.cross_check))


def test_100_001_points(read):
    rows = "".join(f"{1000 * n};{n}e-6;0.4;\n" for n in range(1, 100_002))
    found = read("a.csv", "freq[Hz];re:Trc1_S21;im:Trc1_S21;\n" + rows, "S21", [100_001_000])
    assert (found.values, found.details["points"]) == ((0.100001 + 0.4j,), "100001")
