"""The layouts that analysers save, of one device whose values are known in closed form.

It is 30 Ω in series with 2 nF at its input, and passes −(6 + f/10 MHz) dB with 5 ns of delay.
"""

import cmath
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calbench import CalbenchError, UnlabelledFileError
from needs import shared

AT = [2e6, 4e6, 6e6, 8e6]
Z = [30 - 1j / (2 * math.pi * f * 2e-9) for f in AT]
S11 = [(z - 50) / (z + 50) for z in Z]
S21 = [cmath.rect(10 ** (-(6 + f / 1e7) / 20), -2 * math.pi * f * 5e-9) for f in AT]
RIGHT = {"Z": Z, "S11": S11, "S21": S21}


class Parts:
    def __init__(self, value):
        self.re, self.im, self.lin = value.real, value.imag, abs(value)
        self.db, self.rad = 20 * math.log10(abs(value)), cmath.phase(value)
        self.deg, self.swr = math.degrees(self.rad), (1 + self.lin) / (1 - self.lin)


def rows(row):
    """`row` for each frequency: t is the transmission, r the reflection and z the impedance."""
    return "".join(
        row.format(f=f, mhz=f / 1e6, z=Parts(z), r=Parts(r), t=Parts(t)) + "\n"
        for f, z, r, t in zip(AT, Z, S11, S21, strict=True)
    )


def keyed(parameter, form, row):
    """A header of keys and values, over a column that names nothing."""
    return (
        f"Trace Name,Trace C\nMeas Type,{parameter}\nStart Frequency,2e6\nFormat,{form}\n"
        f"Power,0 dBm\n\nTrace Data\nFrequency,Formatted Data\n{rows(row)}"
    )


def framed(parameter, row, correction="ON U"):
    """Titles and units in comments."""
    return (
        f"! CORRECTION1 {correction}\n! DATA Freq,{parameter}\n! FREQ UNIT MHz\n! DATA UNIT dB\n"
        f"BEGIN\n{rows(row)}END\n"
    )


def citifile(arrays, name="DATA", axis="SEG_LIST_BEGIN\nSEG 2000000 8000000 4\nSEG_LIST_END\n"):
    declared = "".join(f"DATA {array}\n" for array in arrays)
    data = "".join(f"BEGIN\n{rows(row)}END\n" for row in arrays.values())
    return f"CITIFILE A.01.01\n#NA REGISTER 1\nNAME {name}\nVAR FREQ MAG 4\n{declared}{axis}{data}"


GAIN = (
    "Frequency (Hz),TR1: Gain (Real),TR1: Gain (Imag),TR1: Gain (dB),TR2: Gain (Degree)\n"
    + rows("{f},{t.re},{t.im},{t.db},{t.deg}")
)
OHMS = "Freq(Hz),S11 SMITH Real(Ohm),S11 SMITH Imag(Ohm),S11 SWR(U)\n" + rows(
    "{f},{z.re},{z.im},{r.swr}"
)
AT_75_OHM = "Freq(Hz),S11(REAL),S11(IMAG)\n" + "".join(
    f"{f},{(s := (z - 75) / (z + 75)).real},{s.imag}\n" for f, z in zip(AT, Z, strict=True)
)
TWO_BLOCKS = keyed("S21", "Log Mag", "{f},{t.db}") + keyed("S21", "Phase", "{f},{t.deg}")
UNLABELLED = '"# Channel 2"\n"# Trace 3"\nFrequency, Formatted Data, Formatted Data\n'
CITIFILE = citifile({"S[1,1] RI": "{r.re},{r.im}", "S[2,1] MAGANGLE": "{t.lin},{t.deg}"})

COMPLEX = {
    "format in the title, and ° in Latin-1": (
        "S21",
        ("Freq(Hz),S21 Log Mag(dB),S21 Phase(°)\n" + rows("{f},{t.db},{t.deg}")).encode("latin-1"),
    ),
    "radians": ("S21", "f/MHz;S21 Phase (rad);S21 Lin Mag\n" + rows("{mhz};{t.rad};{t.lin}")),
    "units in a line of their own": (
        "S21",
        "Frequency,S21 Mag,S21 Phase\nMHz,dB,rad\n" + rows("{mhz},{t.db},{t.rad}"),
    ),
    "radians, said in the header": (
        "S21",
        "Phase Unit,rad\nFreq(Hz),S21 Log Mag,S21 Phase\n" + rows("{f},{t.db},{t.rad}"),
    ),
    "the part first": ("S21", "Freq(Hz),Imag_S21,Real_S21\n" + rows("{f},{t.im},{t.re}")),
    "indices": ("S21", "freq\tdB(S(2,1))\tphase(S(2,1))\n" + rows("{f}\t{t.db}\t{t.deg}")),
    "no colon, no unit": ("S21", "freq;reTrc4_S21;imTrc4_S21;\n" + rows("{f};{t.re};{t.im};")),
    "titles in a comment": (
        "S21",
        "! Stimulus(Hz), S21(Real), S21(Imag)\n" + rows("{f:+E}, {t.re:+.9E}, {t.im:+.9E}"),
    ),
    "Chinese": (
        "S21",
        ("频率(MHz),S21 幅度(dB),S21 相位(°)\n" + rows("{mhz},{t.db},{t.deg}")).encode("gbk"),
    ),
    "an axis for each trace": (
        "S21",
        "Frequency(Hz),Log Mag S21,Frequency(MHz),Phase S21\n" + rows("{f},{t.db},{mhz},{t.deg}"),
    ),
    "a block for each part": ("S21", TWO_BLOCKS),
    "gain": ("S21", "Start Frequency (Hz): 2000000\nInput impedance CH2: 50 Ohm\n-----\n" + GAIN),
    "Smith chart in ohms": ("Z", OHMS),
    "a reflection from ohms": ("S11", OHMS),
    "R and X": (
        "Z",
        "BEGIN CH1_DATA\nFrequency(Hz), R(Ohm)-data, X(Ohm)-data\n"
        + rows("{f}, {z.re}, {z.im}")
        + "END",
    ),
    "|Z| and θ": ("Z", "Frequency(Hz),|Z|(Ohm),theta-z(deg)\n" + rows("{f},{z.lin},{z.deg}")),
    "one title over two parts": ("Z", keyed("S11", "Smith,Real/Imag", "{f},{r.re}, {r.im}")),
    "R+jX with its capacitance": ("Z", keyed("S11", "Smith,R+jX", "{f},{z.re},{z.im},2e-9,F")),
    "a stated system impedance": ("Z", f"System Impedance,75\n{AT_75_OHM}"),
    "a system impedance in Chinese": ("Z", f"系统阻抗：75 Ω\n{AT_75_OHM}"),
    "a reference impedance in Chinese": ("Z", f"参考阻抗(Ω),75\n{AT_75_OHM}"),
    "no conversion": ("Z", f"Conversion,Off\nZ0,75\n{AT_75_OHM}"),
}
MAGNITUDES = {
    "titles in comments": ("S21", framed("S11", "{mhz},{r.db}") + framed("S21", "{mhz},{t.db}")),
    "unit in brackets": ("S21", "#\nfreq[Hz];Trc2_S21[dB];\n" + rows("{f};{t.db};")),
    "markers first": (
        "S21",
        "Log Mag S21,,\nMarker,Frequency(MHz),Log Mag S21\n1,3,-1.5\nPoint Data,,\n"
        "Frequency(MHz),Log Mag S21,\n" + rows("{mhz},{t.db},"),
    ),
    "keys and values": ("S11", keyed("S11", "Lin Mag", "{f},{r.lin}")),
    "SWR": ("S11", "Freq(Hz),S11 SWR(U)\n" + rows("{f},{r.swr}")),
}


@pytest.mark.parametrize(("quantity", "content"), COMPLEX.values(), ids=range(len(COMPLEX)))
def test_a_table_is_known_by_what_its_header_says(read, quantity, content):
    found = read("a.csv", content, quantity, AT)
    assert found.values == pytest.approx(RIGHT[quantity])
    assert not found.magnitude_only


@pytest.mark.parametrize(("quantity", "text"), MAGNITUDES.values(), ids=list(MAGNITUDES))
def test_a_magnitude_serves_only_a_sweep_that_needs_no_phase(read, quantity, text):
    found = read("a.csv", text, quantity, AT, needs_phase=False)
    assert found.values == pytest.approx([abs(value) for value in RIGHT[quantity]])
    assert found.magnitude_only
    assert not any(isinstance(value, complex) for value in found.values)
    with pytest.raises(CalbenchError, match=r"magnitude only, .* needs the phase"):
        read("a.csv", text, quantity, AT)


def test_no_impedance_comes_from_a_magnitude(read):
    with pytest.raises(CalbenchError, match="magnitude only"):
        read("a.csv", framed("S11", "{mhz},{r.db}"), "Z", AT, needs_phase=False)


def test_a_magnitude_is_interpolated_in_decibels(read):
    found = read("a.csv", framed("S21", "{mhz},{t.db}"), "S21", [5e6], needs_phase=False)
    assert found.values == pytest.approx([10 ** (-6.5 / 20)])


def test_each_block_has_its_own_state_of_correction(read):
    text = framed("S11", "{mhz},{r.db}") + framed("S21", "{mhz},{t.db}", "OFF")
    found = [read("a.csv", text, name, AT, needs_phase=False) for name in ("S11", "S21")]
    assert [each.calibrated for each in found] == [True, False]


def test_a_unit_that_is_assumed_is_recorded(read):
    assert "Hz (assumed)" in read("a.csv", TWO_BLOCKS, "S21", AT).details["format"]


@pytest.mark.parametrize(
    ("quantity", "text", "cause"),
    [
        *(
            ("S21", f"{line}\n{GAIN}", "a gain is S21 only with 50 Ω inputs")
            for line in ["Input impedance CH2: 1 MΩ", "Channel 1,1MOhm", "Termination: High"]
        ),
        ("S21", "Time(s),S21(DB),S21(DEG)\n" + rows("{f},{t.db},{t.deg}"), "not frequency"),
        ("S21", "Point,S21 Phase(deg)\n" + rows("{f},{t.deg}"), "titled as the frequency"),
        *(
            ("S21", f"Freq(Hz),{title}\n" + rows("{f},6"), "does not hold S21")
            for title in ["-S21(dB)", "1/S21(dB)", "Loss_S21(dB)", "S21/M(dB)", "S21(dBm)"]
        ),
        ("S21", "Sweep Type,Power\n" + TWO_BLOCKS, "not frequency"),
        ("S21", keyed("S21", "Group Delay", "{f},5e-9"), "does not hold S21.*Group Delay"),
        ("S21", keyed("S21", "Phase", "{f},{t.deg}"), "does not hold S21.*Phase"),
        ("S21", keyed("Sdd21", "Log Mag", "{f},{t.db}"), "does not hold S21"),
        ("S21", keyed("S21", "Smith,R+jX", "{f},{z.re},{z.im}"), "does not hold S21"),
        ("Z", keyed("S21", "Smith,R+jX", "{f},{z.re},{z.im}"), "does not hold S11"),
        ("Z", keyed("S11", "Smith,G+jB", "{f},0.01,0.02"), "does not hold S11"),
        *(
            (name, f"Meas Type,{name}\nFormat,{form}\nFreq(Hz),{titles}\n" + rows(row), "not hold")
            for name, form, titles, row in [
                ("S11", "Smith,G+jB", "Real,Imag", "{f},0.01,0.02"),
                ("S11", "Smith,R+jX (normalized)", "r,x", "{f},0.6,-0.8"),
                ("S11", "Parallel R||jX", "R(Ohm),X(Ohm)", "{f},80,-60"),
                ("S21", "Insertion Loss", "dB", "{f},6"),
            ]
        ),
        ("Z", f"! Conversion: Y:Reflection\n{AT_75_OHM}", "converted .*Y:Reflection"),
        ("Z", OHMS.replace("(Ohm)", "(mS)").replace("SWR", "Delay"), "does not hold S11"),
        ("Z", "Freq(Hz),Rp(Ohm),X(Ohm)\n" + rows("{f},{z.re},{z.im}"), "does not hold S11"),
        ("Z", "freq;re:Trc1_Y<-S11;im:Trc1_Y<-S11\n" + rows("{f};0.01;0.02"), "does not hold S11"),
        ("S21", TWO_BLOCKS[: TWO_BLOCKS.rindex("8000000")], "not at the same frequencies"),
        ("S21", TWO_BLOCKS + keyed("S21", "Log Mag", "{f},-3"), "different traces"),
        ("S21", GAIN.replace("\n4000000", "\nerror\n4000000"), "line 3: .* among the rows"),
        ("S21", keyed("S21", "Log Mag", "{f:.0f},-6,25"), "the row has 3 numbers"),
        ("S21", "Z0,75\n" + keyed("S21", "Log Mag", "{f},{t.db}"), "not referred to 50"),
    ],
    ids=lambda value: value[:20].encode("ascii", "ignore").decode(),
)
def test_a_table_of_something_else_is_refused_by_its_cause(read, quantity, text, cause):
    with pytest.raises(CalbenchError, match=rf"^a\.csv.*{cause}") as refused:
        read("a.csv", text, quantity, AT, needs_phase=False)
    assert not isinstance(refused.value, UnlabelledFileError)


def test_ohms_give_no_reflection_where_the_kit_has_another_load(read):
    with pytest.raises(CalbenchError, match="to which impedance"):
        read("a.csv", OHMS, "S11", AT, load_ohm=100)


@pytest.mark.parametrize(
    ("quantity", "text", "choices"),
    [
        ("S21", UNLABELLED + rows("{f}, {t.db}, 0"), ["S21 dB"]),
        ("S21", rows("{f}\t{t.re}\t{t.im}"), ["S21 re/im", "S21 dB/deg", "S21 lin/deg"]),
        ("S21", "Freq(Hz),Phase(deg),Magnitude(dB)\n" + rows("{f},{t.deg},{t.db}"), ["S21 dB/deg"]),
        ("S21", "Freq(Hz),S21\n" + rows("{f},{t.db}"), ["S21 dB"]),
        (
            "Z",
            UNLABELLED + rows("{f}, {r.re}, {r.im}"),
            ["S11 re/im", "S11 dB/deg", "S11 R+jX"],
        ),
    ],
    ids=lambda _: "",
)
def test_a_table_that_leaves_something_open_is_read_as_it_is_said_to_be(
    read, quantity, text, choices
):
    with pytest.raises(UnlabelledFileError, match="does not say what it holds") as refused:
        read("a.csv", text, quantity, AT, needs_phase=False)
    assert list(refused.value.choices) == choices
    found = refused.value.read_as(choices[0])
    right = RIGHT[quantity]
    assert found.values == pytest.approx(list(map(abs, right)) if found.magnitude_only else right)


def test_a_column_of_zeros_is_never_offered_as_a_phase(read):
    with pytest.raises(CalbenchError, match="magnitude only") as refused:
        read("a.csv", UNLABELLED + rows("{f}, {r.db}, 0"), "Z", AT)
    assert not isinstance(refused.value, UnlabelledFileError)


def test_nobody_is_asked_about_a_table_whose_header_names_another_parameter(read):
    with pytest.raises(CalbenchError, match="does not hold S11"):
        read("a.csv", "# Trace 1: S21\n" + UNLABELLED + rows("{f},{t.re},{t.im}"), "Z", AT)


@pytest.mark.parametrize(
    "text",
    [
        CITIFILE,
        CITIFILE.lower().replace("\n", "\r\n"),
        citifile({"S[2,1] RI": "0.1,0.2"}, "MEMORY") + CITIFILE,
        citifile({"S[2,1] RI": "0.1,0.2"}, "RAW_DATA") + CITIFILE,
        citifile(
            {"S11 DBANGLE": "{r.db}, {r.deg}", "S21 RI": "{t.re},{t.im}", "PORTZ[1] RI": "50,0"},
            axis=f"VAR_LIST_BEGIN\n{rows('{f}')}VAR_LIST_END\n",
        ),
    ],
    ids=lambda _: "",
)
def test_a_citifile(read, text):
    for quantity, right in RIGHT.items():
        assert read("a.cti", text, quantity, AT).values == pytest.approx(right)


def test_raw_data_in_a_citifile_are_uncorrected(read):
    assert read("a.cit", CITIFILE.replace("E DATA", "E RAW_DATA"), "Z", AT).calibrated is False


def test_an_array_of_a_citifile_may_have_no_name(read):
    with pytest.raises(UnlabelledFileError) as refused:
        read("a.cti", citifile({"S RI": "{r.re},{r.im}"}), "Z", AT)
    assert refused.value.read_as(*refused.value.choices).values == pytest.approx(Z)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("VAR FREQ", "VAR TIME", "not frequency"),
        ("MAG 4", "MAG 5", "announces 5"),
        ("8000000 4", "8000000 3", "3 frequencies"),
        ("8000000 4", "8000000 99999999999", "a segment must read"),
        ("NAME DATA", "NAME FORMATTED", "does not hold S11"),
        ("CITIFILE", "", "no CITIfile"),
    ],
)
def test_a_bad_citifile_is_refused(read, old, new, cause):
    with pytest.raises(CalbenchError, match=cause):
        read("a.cti", CITIFILE.replace(old, new), "Z", AT)


def test_a_citifile_cut_anywhere_is_refused(read):
    for length in range(len(CITIFILE) - 1):
        with pytest.raises(CalbenchError):
            read("a.cti", CITIFILE[:length], "Z", AT)


@given(st.integers(0, 500), st.integers(0, 12), st.text('0159.e-, ;"\n#!()S', max_size=4))
def test_any_damage_gives_finite_values_or_a_clear_error(read, at, length, insert):
    files = {"a.cti": CITIFILE, "a.csv": TWO_BLOCKS, "b.csv": framed("S21", "{mhz},{t.db}")}
    for name, whole in files.items():
        damaged = whole[:at] + insert + whole[at + length :]
        try:
            found = read(name, damaged, "S21", [5e6], needs_phase=False)
        except CalbenchError:
            continue
        assert all(map(cmath.isfinite, found.values + found.cross_check))


@pytest.mark.parametrize(
    "header",
    [
        "!   Params: S21",
        "! Measurement: S21 ",
        "!S1P File: Measurement: S43:",
        "! Measurement: b2/a1",
        "! Parameter: B/R",
        "! freq[Hz]  re:Trc1_S21  im:Trc1_S21",
        "! Freq  reS21  imS21",
        "!Freq\tS21:RESPT(ON)",
    ],
)
def test_a_one_port_file_holds_what_its_header_names(read, header):
    text = f"{header}\n# Hz S RI R 50\n" + rows("{f} {t.re} {t.im}")
    assert read("a.s1p", text, "S21", AT).values == pytest.approx(S21)
    for quantity in ("Z", "S11"):
        with pytest.raises(CalbenchError, match="its header says that it holds"):
            read("a.s1p", text, quantity, AT)


@pytest.mark.parametrize("name", ["A/R", "A/B", "S12", "Sdd11"])
def test_a_one_port_file_of_another_ratio_gives_nothing(read, name):
    text = f"! Measurement: {name}\n# Hz S RI R 50\n" + rows("{f} {t.re} {t.im}")
    for quantity in RIGHT:
        with pytest.raises(CalbenchError, match=f"holds {name.upper()}"):
            read("a.s1p", text, quantity, AT)


@pytest.mark.parametrize("header", ["! Params: S22", "! Params: S11 S21 S12 S22", "! Serial S21"])
def test_a_header_that_names_no_other_parameter_is_harmless(read, header):
    text = f"{header}\n# Hz S RI R 50\n" + rows("{f} {r.re} {r.im}")
    assert read("a.s1p", text, "Z", AT).values == pytest.approx(Z)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("# s S RI R 50", "not frequency.*time"),
        ("# dBm S RI R 50", "not frequency.*power"),
        ("!S1P File: Measurement: S11:CW Time Sweep\n# Hz S RI R 50", "not frequency.*Time"),
        ("# HZ S RI R 1.00", "placeholder"),
    ],
)
def test_touchstone_of_another_axis_or_of_raw_data_is_refused(read, header, cause):
    with pytest.raises(CalbenchError, match=cause):
        read("a.s1p", f"{header}\n" + rows("{f} {r.re} {r.im}"), "S11", AT)


def test_segments_may_share_their_end_point(read):
    lines = ["# Hz S RI R 50", *rows("{f} {r.re} {r.im}").splitlines(), ""]

    def again(value):
        return "\n".join([*lines[:3], f"4e6 {value.real} {value.imag}", *lines[3:]])

    assert read("a.s1p", again(S11[1] + 1e-4), "Z", AT).values == pytest.approx(Z)
    assert read("a.s1p", again(0.9 + 0j), "Z", [8e6]).values == pytest.approx(Z[3:])
    with pytest.raises(CalbenchError, match="two different values at 4 MHz"):
        read("a.s1p", again(0.9 + 0j), "Z", AT)
    with pytest.raises(CalbenchError, match="do not rise"):
        read("a.s1p", "# Hz S RI R 50\n" + rows("2e6 {r.re} {r.im}"), "Z", [2e6])


def test_a_real_unlabelled_trace_agrees_with_the_same_analysers_touchstone(read):
    table, touchstone = (shared(f"vna-files/e5061b{end}") for end in ("_trace.CSV", ".S1P"))
    with pytest.raises(UnlabelledFileError) as refused:
        read("a.csv", table.read_bytes(), "S11", [1e6], needs_phase=False)
    [value] = read("a.s1p", touchstone.read_bytes(), "S11", [1e6]).values
    assert refused.value.read_as("S11 dB").values == pytest.approx([abs(value)], abs=0.002)
