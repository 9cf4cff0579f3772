import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from calbench import CalbenchError
from needs import shared

AT = [1e6, 2e6, 3e6]
CLEAN = """\
! 温度 23 °C
# Hz S RI R 50
1000000 1.10e-01 2.10e-01 3.10e-01 -4.10e-01 5.10e-02 6.10e-02 7.10e-02 8.10e-02
2000000 1.20e-01 2.20e-01 3.20e-01 -4.20e-01 5.20e-02 6.20e-02 7.20e-02 8.20e-02
3000000 1.30e-01 2.30e-01 3.30e-01 -4.30e-01 5.30e-02 6.30e-02 7.30e-02 8.30e-02
"""
S11 = np.array([0.11 + 0.21j, 0.12 + 0.22j, 0.13 + 0.23j])
S21 = np.array([0.31 - 0.41j, 0.32 - 0.42j, 0.33 - 0.43j])
SECOND = CLEAN.replace("# Hz", "[Version] 2.0\n# Hz").replace(
    "R 50\n",
    "R 75\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Number of Frequencies] 3\n"
    "[Reference] 50\n50\n[Begin Information]\nfree text\n[End Information]\n[Network Data]\n",
)
SECOND += "[Noise Data]\n1000000 1 0.5 20 0.3\n[End]"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "gbk"]),
        CLEAN.replace("温度", "Größe").encode("latin-1"),
        "! 示例公司\n".encode() + CLEAN.encode("gbk"),
        CLEAN.upper(),
        CLEAN.lower().replace("\n", "\r"),
        CLEAN.replace(".", ",").replace("R 50", "R 50,0"),
        CLEAN.replace("# Hz S RI R 50", "  #ri  R50\thz"),
        CLEAN.replace("Hz", "MHz").replace("000000 ", " "),
        CLEAN.replace("\n", " ! note\r\n\r\n"),
        CLEAN.replace(" 5.", "\n  5.").replace(" -", " −"),
        CLEAN.rstrip(),
        CLEAN + "! noise\n1000000 1 0.5 20 0.3\n9000000 1 0.5 20 0.3\n",
        CLEAN.replace("!", "！").replace("-4", "－４"),
        CLEAN.replace("e-01 ", "e-01, "),
        SECOND,
        SECOND.replace("free text", "[Maker] Example\n1 2 3"),
        SECOND.upper().replace(" 6.", "\n6."),
    ],
    ids=lambda _: "",
)
def test_every_form_gives_the_clean_values(read, content):
    assert read("a.S2P", content, "S21", AT).values == pytest.approx(S21)
    assert read("a.s2p", content, "S11", AT).values == pytest.approx(S11)
    assert read("a.s2p", content, "Z", AT).values == pytest.approx(50 * (1 + S11) / (1 - S11))


@pytest.mark.parametrize(
    "text",
    [
        "# MHz S RI R 50\n1000 0.5 0\n",
        "# kHz S MA R 75\n1e6 0.333333333333 0\n",
        "# GHz S DB R 300\n1 -9.54242509439 180\n",
        "#\n1 0.5 0\n",
        "# GHz Z RI R 75\n1 2 0\n",
        "# GHz Y RI R 75\n1 0.5 0\n",
        "[Version] 2.0\n# GHz Z RI R 75\n[Number of Ports] 1\n[Network Data]\n1 150 0\n[End]\n",
    ],
)
def test_150_ohms_however_it_is_stated(read, text):
    assert read("a.s1p", text, "Z", [1e9]).values == pytest.approx([150])
    assert read("a.s1p", text, "S11", [1e9]).values == pytest.approx([0.5])


def test_version_2_orders(read):
    assert read("a.ts", SECOND.replace("21_12", "12_21"), "S21", [1e6]).values == (0.051 + 0.061j,)
    triangle = "[Version] 2.0\n# Hz RI\n[Number of Ports] 2\n[Matrix Format] {}\n[Network Data]\n"
    for shape in ("Upper", "Lower"):
        text = triangle.format(shape) + "1 0.1 0 0.2 0 0.3 0\n[End]\n"
        assert read("a.ts", text, "S21", [1]).values == (0.2,)


def written(network, form, unit, kind, second):
    """A Touchstone file of the network, laid out as the specification says."""
    ports, ohms = network.nports, network.z0[0].real
    matrices = network.s if kind == "S" else network.z / (1 if second else ohms[0])
    lines = [f"# {unit} {kind} {form} R {ohms[0]}"]
    if second:
        lines = ["[Version] 2.0", *lines, f"[Number of Ports] {ports}"]
        lines += ["[Two-Port Data Order] 21_12", f"[Reference] {' '.join(map(str, ohms))}"]
        lines += ["[Network Data]"]
    for frequency, matrix in zip(network.f, matrices, strict=True):
        start = str(frequency / {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}[unit])
        for row in [matrix.T.ravel()] if ports == 2 else matrix:
            first = {"RI": row.real, "MA": abs(row), "DB": 20 * np.log10(abs(row))}[form]
            other = row.imag if form == "RI" else np.angle(row, deg=True)
            lines.append(start + "".join(f" {a} {b}" for a, b in zip(first, other, strict=True)))
            start = ""
    return "\n".join(lines + ["[End]"] * second) + "\n"


@given(
    seed=st.integers(0, 1000),
    ports=st.integers(1, 4),
    form=st.sampled_from(["RI", "MA", "DB"]),
    unit=st.sampled_from(["Hz", "kHz", "MHz", "GHz"]),
    kind=st.sampled_from("SZ"),
    second=st.booleans(),
    ohms=st.lists(st.sampled_from([25.0, 50.0, 75.0, 100.0]), min_size=4, max_size=4),
)
def test_any_network_agrees_with_scikit_rf(read, seed, ports, form, unit, kind, second, ohms):
    s = np.random.default_rng(seed).uniform(-0.2, 0.2, (3, ports, ports, 2)) @ [1, 1j]
    z0 = np.tile(ohms[:ports] if second else ohms[:1] * ports, (3, 1))
    network = skrf.Network(frequency=skrf.Frequency.from_f(AT, unit="hz"), s=s, z0=z0)
    file, text = f"a.s{ports}p", written(network, form, unit, kind, second)
    assert read(file, text, "Z", AT).values == pytest.approx(network.s11.z[:, 0, 0])
    network.renormalize(50)
    assert read(file, text, "S11", AT).values == pytest.approx(network.s[:, 0, 0])
    if ports > 1:
        assert read(file, text, "S21", AT).values == pytest.approx(network.s[:, 1, 0])


@pytest.mark.parametrize(
    "whole",
    [CLEAN, SECOND, "# Hz S RI R 50\n1e6 0.1100 0.2100\n2e6 0.1200 0.2200\n3e6 0.1300 0.2345\n"],
    ids=["exponents", "version 2", "fixed point"],
)
def test_a_file_cut_anywhere_is_refused(read, whole):
    file = "a.s2p" if "温度" in whole else "a.s1p"
    assert read(file, whole, "Z", AT).values
    content = whole.rstrip().encode()
    for length in range(len(content)):
        with pytest.raises(CalbenchError, match=file):
            read(file, content[:length], "Z", AT)


def filled(pair, options="RI R 50"):
    return f"# Hz S {options}\n" + "".join(f"{f} 0.2 0 {pair} {pair} {pair}\n" for f in AT)


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("a.s2p", CLEAN[:-20], "line 5: it is cut off"),
        ("a.s2p", CLEAN[:-2], "line 5: it seems cut off inside its last number"),
        ("a.s2p", SECOND.replace("Frequencies] 3", "Frequencies] 4"), "announces 4"),
        *(
            ("a.s2p", CLEAN.replace("3.20e-01", word), "line 4: a value is NaN")
            for word in ["NaN", "9.91E37", "-inf"]
        ),
        ("a.s2p", CLEAN.replace("3.20e-01", "1.#QNAN"), "line 4: .* is not a number"),
        ("a.s2p", CLEAN.replace(" 3.20e-01", ""), "line 4: the row has 8 numbers"),
        ("a.s2p", CLEAN.replace("3000000", "1500000"), "line 5: the frequencies do not rise"),
        ("a.s2p", CLEAN.replace("3000000", "2500000"), "3 MHz is outside .* 1 MHz to 2.5 MHz"),
        ("a.s2p", CLEAN.replace("RI", "MA").replace(" 3.2", " -3.2"), "negative"),
        ("a.s2p", CLEAN.replace("1000000", "1,000"), "line 3: .*both points and commas"),
        ("a.s2p", SECOND.replace("[Reference]", "[Referense]"), "line 7: .* is no keyword"),
        ("a.s2p", "", "not Touchstone"),
        ("a.s2p", "# Hz S RI R 50\n", "holds no data"),
        ("a.s2p", CLEAN.replace(" S ", " H "), '"h" in its option line'),
        ("a.s2p", CLEAN.replace("R 50", "R 0"), "reference impedance"),
        ("a.s2p", CLEAN + "# MHz S RI R 50\n", "second option line"),
        ("a.s2p", CLEAN.replace("# Hz S RI R 50", ""), "not Touchstone"),
        ("a.s2p", SECOND.replace("[Two-Port Data Order] 21_12", ""), "S21 or S12"),
        ("a.s2p", SECOND.replace("[Net", "[Mixed-Mode Order] D1,2 C1,2\n[Net"), "mixed-mode"),
        ("a.s2p", "# Hz S RI R 50\n1 0.1 0\n2 0.1 0\n3 0.1 0\n", "3 numbers, where 9"),
        ("a.s1p", CLEAN, "9 numbers, where 3"),
        ("a.ts", CLEAN, "number of ports"),
        ("a.s1p", "# Hz S RI R 50\n1 0.1 0\n", "one-port file"),
        ("a.s2p", filled("1 0"), "only filler"),
        ("a.s2p", filled("0 0"), "only filler"),
        ("a.s2p", filled("-200 45", "DB"), "only filler"),
        ("a.s2p", filled("0 0").replace("0.2 0 0 0", "0.2 0 0.5 0", 1), "no measured value"),
        ("a.s2p", filled("0 0", "RI R 75").replace("0.2 0 0 0", "0.2 0 0.5 0"), "needs all"),
        ("a.s2p", "\n" * 1_000_001, "limit of 1,000,000 lines"),
        ("a.s2p", "# Hz\n" + "0 " * 60_000, "characters in a line"),
    ],
    ids=lambda value: value[:24].encode("ascii", "ignore").decode().strip(),
)
def test_a_bad_file_is_refused_by_name_and_cause(read, file, text, cause):
    with pytest.raises(CalbenchError, match=f"^{file}.*{cause}"):
        read(file, text, "S21", AT)


def test_a_file_beyond_the_size_limits_is_refused(read, monkeypatch):
    with pytest.raises(CalbenchError, match=r"a\.s2p: .*limit of 100 MB"):
        read("a.s2p", bytes(100_000_001), "S21", AT)
    monkeypatch.setattr("calbench_instruments._files.saved.MOST_NUMBERS", 10)
    with pytest.raises(CalbenchError, match=r"a\.s2p: .*limit of 10 numbers"):
        read("a.s2p", CLEAN, "S21", AT)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# Hz S RI R 50\n1e6 48.6 7.7\n", "may be ohms"),
        ("!S1P File: Measurement: S21:\n# Hz S RI R 50\n1e6 0.3 0\n", "holds S21"),
        ("# Hz S RI R 50\n1e6 1 0\n2e6 0.9 0\n", "no measured value"),
    ],
)
def test_what_is_no_reflection_gives_no_impedance(read, text, cause):
    with pytest.raises(CalbenchError, match=rf"^a\.s1p: .*{cause}"):
        read("a.s1p", text, "Z", [1e6])


def test_filler_elsewhere_and_a_real_thru_are_harmless(read):
    assert read("a.s2p", filled("1.00002 0"), "S21", [1e6]).values == (1.00002,)
    # 0.2 at 75 Ω is 112.5 Ω.
    assert read("a.s2p", filled("1 0", "RI R 75"), "S11", [1e6]).values == pytest.approx(
        [62.5 / 162.5]
    )


@given(st.integers(0, len(SECOND)), st.integers(0, 12), st.text("0159.e-+ \n#![]R,", max_size=4))
def test_any_damage_gives_finite_values_or_a_clear_error(read, at, length, insert):
    for whole in (CLEAN, SECOND):
        try:
            found = read("a.s2p", whole[:at] + insert + whole[at + length :], "S21", [1.5e6])
        except CalbenchError:
            continue
        assert np.isfinite(found.values + found.cross_check).all()


@pytest.mark.parametrize(
    ("header", "s11", "s21"),
    [
        ("!Freq\tS11:SOLT1(ON)\tS21:NONE(--)", True, False),
        ("!Freq S11:SOLT2(OFF) S21:RESPT(ON)", False, True),
        ("!Correction: S11(ON U)S21(OFF)", True, False),
        ("!Correction: S11(Off) \n!S21(Full 2 Port(1,2)) ", False, True),
        ("!Correction: S11(Full 2 Port(1,2))\n!S21(Off)", True, False),
        ("!Correction: S11(Off)", False, None),
        ("!Freq S33:SOLT1(ON) S43:NONE(--) S34:RESPT(ON) S44:NONE(--)", True, False),
        ("!Calibration OFF", False, False),
        ("!校准状态,关", False, False),
        ("!误差修正：开启", True, True),
        ("!Calibration off-site", None, None),
        ("! freq S11(dB) S21(dB)", None, None),
    ],
)
def test_the_correction_of_the_wanted_parameter(read, header, s11, s21):
    found = [read("a.s2p", f"{header}\n{CLEAN}", name, AT).calibrated for name in ("Z", "S21")]
    assert found == [s11, s21]


def test_the_correction_of_a_reflection_at_another_port(read):
    found = read("a.s1p", "!Freq\tS22:NONE(--)\n# Hz S RI R 50\n1e6 0.3 0\n", "Z", [1e6])
    assert found.calibrated is False


def test_100_001_points(read):
    rows = (f"{1000 * n} 0.1 0.2 {n}e-6 0.4 0.5 0.6 0.7 0.8\n" for n in range(1, 100_002))
    found = read("a.s2p", "# Hz S RI R 50\n" + "".join(rows), "S21", [100_001_000])
    assert (found.values, found.details["points"]) == ((0.100001 + 0.4j,), "100001")


@pytest.mark.parametrize(
    ("file", "quantity"),
    [
        ("e5061b.S1P", "S11"),
        ("e5071b_75ohm.s4p", "S11"),
        ("e5071b_75ohm.s4p", "S21"),
        ("zvr_indented_option.s2p", "S21"),
        ("e8364a_terminator.s2p", "S11"),
    ],
)
def test_real_files_agree_with_scikit_rf(read, file, quantity):
    path, network = shared(f"vna-files/{file}"), skrf.Network()
    network.read_touchstone(str(path))
    network.renormalize(50)
    found = read(file, path.read_bytes(), quantity, network.f)
    assert found.values == pytest.approx(network.s[:, int(quantity[1]) - 1, 0])
    assert not found.interpolated


def test_a_real_header(read):
    found = read("a.s1p", shared("vna-files/e5061b.S1P").read_bytes(), "Z", [1e6])
    assert found.calibrated
    assert found.details["instrument"] == "Agilent Technologies,E5061B,MY49304363,A.02.22"
    assert found.details["date"] == "Fri Nov 10 12:53:30 2023"


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("e8364a_terminator.s2p", "only filler"),
        ("edges_load.s1p", "not Touchstone"),
        ("e5061b_trace.CSV", "does not say what it holds"),
    ],
)
def test_real_files_that_are_refused(read, file, cause):
    with pytest.raises(CalbenchError, match=f"{file}.*{cause}"):
        read(file, shared(f"vna-files/{file}").read_bytes(), "S21", [45e6])
