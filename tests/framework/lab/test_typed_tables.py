import csv
import io
import subprocess
import zipfile
from datetime import datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook, load_workbook

from calbench import CalbenchError, Text
from calbench._readings.blank_workbook import write_blank
from calbench._readings.typed_tables import read_typed, split_cells
from calbench._run.snapshot import ReadingEntry, StepEntry
from needs import needs_program

CLEAN = "id,value\ncheck,正常\na,50.10\nb,>70\nc,0\n"
VALUES = {"check": "正常", "a": "50.10", "b": ">70", "c": "0"}


def from_csv(text):
    return read_typed("readings.csv", text.encode())


def workbook(*sheets, number_format="General"):
    book = Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        if number_format != "General":
            sheet["B2"].number_format = number_format
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "gbk"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "，", ", "])
def test_a_table_as_excel_or_notepad_saves_it(encoding, separator):
    text = CLEAN.replace(",", separator).replace("\n", "\r\n")
    assert read_typed("readings.csv", text.encode(encoding)) == VALUES


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + CLEAN.replace(",", ";"),
        '读数记录, 5" panel\n,\n' + CLEAN.replace("\n", "\n,\n\n"),
        CLEAN.replace("id,value", " ID , Value "),
        *(CLEAN.replace("id,value", header) for header in ["编号,数值", "编 号,读 数", "ID,示值"]),
        CLEAN.replace("id,value", "编号 id,读数（value）"),
        CLEAN + "d,\ne, \nid,value\na,50.10\n# note, not a reading\n",
        CLEAN.replace("50.10", '="50.10"').rstrip(),
        'note,value,id\n"x, y",正常,check\n,"50.10" ,a\n,>70,b\n,0,ｃ\n',
        "id,value,attempt\ncheck,正常,1\na,50.10,1\nb,>70,2\nc,0,1\n",
    ],
)
def test_other_layouts(text):
    assert from_csv(text) == VALUES


@pytest.mark.parametrize("header", ["Unit", "单位", "单位 unit"])
def test_a_unit_in_its_own_column_stays_with_its_number(header):
    text = f"id,value,{header}\na,1.2,kΩ\nb,3 Ω,Ω\nc,4,/\ncheck,正常,无\n"
    assert from_csv(text) == {"a": "1.2 kΩ", "b": "3 Ω", "c": "4", "check": "正常"}


def test_commas_within_a_value():
    assert from_csv("id;value\na;50,10\n") == from_csv('id,value\na,"50,10"\n') == {"a": "50,10"}
    assert from_csv("id,value\ncheck,clean,no damage\n") == {"check": "clean,no damage"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,value\na,50,10\n", "line 2, a: 50,10 could be one number"),
        ("id,value,note\na,-50,10\n", "-50,10 could be one number"),
        ("id,value,\na,50,10 dB,\n", "could be one number"),
        ("id,value\na，50,10\n", "could be one number"),
        ("id,name,value\na,Pair 1,2,50.1\n", "2,50.1 could be one number or two cells"),
        ("id,name,value\na,Pair 1, left,50.1\n", "4 cells and the header 3"),
        ("id,value,note\na,50.1,2nd try\nb,50,10\n", "line 3, b: 50,10 could be"),
        ("id，value，note\na，50，10\n", "could be one number"),
        ("id;value\na;50,1\nb;1.200\n", "line 3, b: .*could mark thousands"),
        ('id,value\na,"50\nb,1\n', "line 2: a quote is not closed"),
        ("id,value\n,50\n", "has no id"),
        ("a,50\n", "no header row"),
        ("id,value,value\na,1,2\n", "no header row"),
        ("", "no header row"),
        pytest.param("id,value\n" + "a,1\n" * 600_000, "limit of 20,000", id="long"),
        pytest.param("id,value\n" + " " * 10_000_000, "limit is 10 MB", id="large"),
    ],
)
def test_a_doubtful_table_is_refused(text, cause):
    with pytest.raises(CalbenchError, match=rf"(?s)readings\.csv.*{cause}"):
        from_csv(text)


CELLS = st.text('01.>- ,;"\n正a', min_size=1, max_size=8).map(str.strip).filter(bool)


@given(st.lists(CELLS, max_size=5), st.sampled_from(",;\t"), st.sampled_from(["utf-8", "utf-16"]))
def test_whatever_a_csv_writer_wrote_comes_back(cells, separator, encoding):
    values = {f"r{n}": cell for n, cell in enumerate(cells)}
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(
        [("id", "value"), *values.items()]
    )
    assert read_typed("readings.csv", text.getvalue().encode(encoding)) == values


def test_all_sheets_of_a_workbook_are_read():
    first = [["读数"], [], [None, "Value", "ID"], ["外观", "正常", "check"], [None, "50.10", "a"]]
    second = [["id", "value"], ["b", ">70"], ["c", 0], ["d", None]]
    assert read_typed("readings.xlsx", workbook(first, [["notes"]], second)) == VALUES


@pytest.mark.parametrize(
    ("value", "number_format", "typed"),
    [
        (50.1, "0.00", "50.10"),
        (50, '0.0" dB"', "50.0 dB"),
        (540.4, '0.0" kΩ"', "540.4 kΩ"),
        (540.4, "0.0\\ \\k\\Ω", "540.4 kΩ"),
        (540.4, 'General"kΩ"', "540.4kΩ"),
        (540.4, '">"0.0', ">540.4"),
        (540.4, ">0.0", ">540.4"),
        ("540.4", '">"@', ">540.4"),
        (540.4, "@", "540.4"),
        (3.2, '"-"0.0', "-3.2"),
        (-3.2, '"<"0.0', "<-3.2"),
        (-3.2, "0.0;-0.0", "-3.2"),
        (-3.2, "0.0;[Red]0.0", "-3.2"),
        (-3.2, '0.0" a;b"', "-3.2 a;b"),
        (0, '_ * #,##0.00_ ;_ * \\-#,##0.00_ ;_ * "-"??_ ;_ @_ ', "0"),
        (0, "0.00;-0.00", "0.00"),
        (85, '[>70]">70";0.0', ">70"),
        (65, '[>70]">70";0.0', "65.0"),
        (-65, '[>70]">70";0.0', "-65.0"),
        (5404, '[>=1000]0.0," kΩ";0.0" Ω"', "5.404 kΩ"),
        (69, '0"%"', "69%"),
        (1, '[=1]"正常";General', "正常"),
        (-50.1, "0.00_);[Red]\\(0.00\\)", "-50.10"),
        (50.126, "0.00", "50.126"),
        (1500, "#,##0", "1500"),
        (0.1 + 0.2, "General", "0.3"),
        (100.1 - 100.09, "General", "0.01"),
        (1e-7, "General", "0.0000001"),
        (0.012, "0.00E+00", "0.0120"),
        (0.69, "0.0%", "69.0%"),
    ],
)
def test_a_numeric_cell_gives_the_digits_that_it_shows(value, number_format, typed):
    content = workbook([["id", "value"], ["a", value]], number_format=number_format)
    assert read_typed("readings.xlsx", content) == {"a": typed}


@pytest.mark.parametrize(
    ("value", "number_format"), [(-3.2, "0.0;0.0"), (5, ";;;"), (504, '0"."0'), (0.5, "# ?/?")]
)
def test_a_format_that_shows_another_number_is_refused(value, number_format):
    content = workbook([["id", "value"], ["a", value]], number_format=number_format)
    with pytest.raises(CalbenchError, match=r"row 2, a: .*shows as something else"):
        read_typed("readings.xlsx", content)


def edited(content, part, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        assert old in source.read(part)
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
            for name in source.namelist():
                xml = source.read(name)
                target.writestr(name, xml.replace(old, new) if name == part else xml)
    return copy.getvalue()


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/styles.xml", b"</fills>", b"<fill/></fills>"),
        ("xl/styles.xml", b'<family val="2"/>', b'<family val="34"/>'),
        ("xl/styles.xml", b'<color theme="1"/>', b'<color rgb="black"/>'),
        ("xl/styles.xml", b"<xf ", b'<xf xxid="1" '),
        ("docProps/core.xml", b'W3CDTF">', b'W3CDTF">yesterday'),
    ],
)
def test_looks_and_properties_do_not_matter(part, old, new):
    content = workbook([["id", "value"], ["a", 50.1]], number_format="0.000")
    assert read_typed("readings.xlsx", edited(content, part, old, new)) == {"a": "50.100"}


def test_a_date_of_a_chinese_excel_is_not_a_number():
    content = workbook([["id", "value"], ["a", 46143]], number_format="0.00")
    content = edited(content, "xl/styles.xml", b'numFmtId="2"', b'numFmtId="58"')
    with pytest.raises(CalbenchError, match=r"date or time \(2026-05-01"):
        read_typed("readings.xlsx", content)


@pytest.mark.parametrize("header", ["value (kΩ)", "数值/kΩ", "读数（kΩ）", "value [kΩ]"])
def test_a_unit_in_the_header_counts_as_typed(header):
    assert from_csv(f"id,{header}\na,1.2\nb,正常") == {"a": "1.2 kΩ", "b": "正常"}


def test_an_english_name_outranks_a_chinese_one():
    assert from_csv("编号,id,读数,value\n1,a,x,5.0") == {"a": "5.0"}


def test_two_columns_that_could_be_the_values_are_refused():
    with pytest.raises(CalbenchError, match="no header row"):
        from_csv("编号,示值,测得值\na,1,2")


def test_all_bad_cells_are_listed_at_once():
    rows = [("a", "=1+1"), ("b", datetime(2026, 1, 2)), ("c", "#DIV/0!"), ("d", 1), ("d", 2)]
    causes = "row 2, a: the formula.*row 3, b: .*date.*row 4, c: .*#DIV/0!.*row 6, d: .*row 5"
    with pytest.raises(CalbenchError, match=f"(?s){causes}"):
        read_typed("readings.xlsx", workbook([("id", "value"), *rows]))


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(-(10**7), 10**7), st.integers(0, 4)), max_size=5))
def test_any_number_comes_back_from_a_workbook_with_its_digits(numbers):
    book, typed = Workbook(), {}
    book.active.append(["id", "value"])
    for row, (whole, places) in enumerate(numbers, 2):
        typed[f"r{row}"] = f"{Decimal(whole).scaleb(-places):f}"
        book.active.append([f"r{row}", whole / 10**places])
        book.active.cell(row, 2).number_format = f"{0:.{places}f}"
    book.save(content := io.BytesIO())
    assert read_typed("readings.xlsx", content.getvalue()) == typed


@given(st.text('ab01.,;，\t"\n= ', max_size=20))
def test_any_rows_give_values_or_a_clear_error(rows):
    try:
        values = from_csv("id,value\n" + rows)
    except CalbenchError as error:
        values = {"refused": error.text.zh}
    assert all(id and value.strip() for id, value in values.items())


def rewritten(old, new):
    """A workbook whose sheet's XML was changed."""
    with (
        zipfile.ZipFile(io.BytesIO(workbook([["id", "value"]]))) as source,
        zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        for name in source.namelist():
            part = source.read(name)
            copy.writestr(name, part.replace(old, new) if "sheet2" in name else part)
    return content.getvalue()


def test_a_small_workbook_that_stands_for_a_huge_one_is_refused(monkeypatch):
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    entities = f'<!DOCTYPE worksheet [<!ENTITY e0 "0123456789">{levels}]><worksheet a="&e9;"'
    monkeypatch.setattr("calbench._readings.workbook_cells.MOST_ROWS", 100)
    for content, cause in [
        (rewritten(b"<worksheet", entities.encode()), "damaged"),
        (rewritten(b'<row r="1"', b'<row r="9000000000"'), "damaged"),
        (workbook([["id", "value"]] * 60, [["id", "value"]] * 60), "limit of 100 filled rows"),
        (workbook(*[[]] * 60), "50 sheets"),
    ]:
        with pytest.raises(CalbenchError, match=rf"readings\.xlsx .*{cause}"):
            read_typed("readings.xlsx", content)


def bomb():
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(21_000_000))
    return content.getvalue()


def test_workbooks_that_cannot_be_read():
    compound = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(100)
    lying = bomb().replace((21_000_000).to_bytes(4, "little"), (100).to_bytes(4, "little"))
    for content, cause in [
        (compound, r"old \.xls format"),
        (compound + "EncryptedPackage".encode("utf-16-le"), "password"),
        (workbook([["id", "value"]])[:-200], "damaged"),
        (bomb(), "limit is 20 MB"),
        (lying, "damaged"),
    ]:
        with pytest.raises(CalbenchError, match=rf"readings\.xlsx .*{cause}"):
            read_typed("readings.xlsx", content)


def step(name, *readings):
    return StepEntry(
        name=name,
        clause="7.1",
        items=(),
        calibration=None,
        calibrating=False,
        connection=False,
        instructions=(),
        readings=readings,
        estimated_s=0,
    )


STEPS = [
    step(
        Text("Inspection", "检查"), ReadingEntry(id="check", kind="check", name=Text.same("=1+1"))
    ),
    step(Text("Sweeps", "扫描"), ReadingEntry(id="s", kind="sweep", name=Text("Sweep", "扫描"))),
    step(
        Text("Levels", "电平"),
        *(
            ReadingEntry(id=id, kind="number", name=Text("Level", "电平"), unit="dB")
            for id in "abc"
        ),
    ),
]


def test_the_blank_workbook_is_filled_in_and_read_back(tmp_path):
    write_blank(path := tmp_path / "读数 1" / "readings.xlsx", STEPS)
    assert read_typed(path.name, path.read_bytes()) == {}
    book = load_workbook(path)
    rows = list(book.active.iter_rows(min_row=5))
    assert [row[3].value for row in rows] == [None, "check", None, "a", "b", "c"]
    assert [cell.value for cell in rows[3]] == ["电平\nLevel", None, "dB", "a"]
    assert rows[1][0].data_type == "s"
    for _, value, _, id in (row for row in rows if row[3].value):
        assert value.number_format == "@"
        value.value = VALUES[id.value]
    assert [cell.value for cell in book.active[4]] == ["name", "value", "unit", "id"]
    book.save(path)
    with pytest.raises(CalbenchError, match="left as it is"):
        write_blank(path, STEPS)
    with_units = {"check": "正常", "a": "50.10 dB", "b": ">70 dB", "c": "0 dB"}
    assert read_typed(path.name, path.read_bytes()) == with_units


def test_a_step_named_as_its_one_reading_takes_one_row(tmp_path):
    name = Text.same("Zero")
    write_blank(tmp_path / "r.xlsx", [step(name, ReadingEntry(id="z", kind="number", name=name))])
    rows = load_workbook(tmp_path / "r.xlsx").active.iter_rows(min_row=5, values_only=True)
    assert list(rows) == [("7.1  Zero", None, None, "z")]


def test_formulas_saved_by_a_real_spreadsheet(tmp_path):
    rows = [("id", "value"), ("a", "=50.3-0.2"), ("blank", '=IF(1>2,1,"")'), ("b", ">70")]
    (tmp_path / "in.xlsx").write_bytes(workbook(rows, number_format="0.00"))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [needs_program("soffice"), profile, "--headless", "--convert-to", "xlsx"]
    subprocess.run([*command, "--outdir", "out", "in.xlsx"], cwd=tmp_path, check=True)
    saved = (tmp_path / "out" / "in.xlsx").read_bytes()
    assert read_typed("readings.xlsx", saved) == {"a": "50.10", "b": ">70"}


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("1.0  2,5\u30003", [["1.0", "2,5", "3"]]),
        ("> 70 12.3 dB ≥ 6 dB 50 欧 1 kΩ", [["> 70", "12.3 dB", "≥ 6 dB", "50 欧", "1 kΩ"]]),
        ("1; ;3；4;", [["1", "", "3", "4"]]),
        ("\t1\t\r\n2 dB\t\t3\r\n", [["", "1", ""], ["2 dB", "", "3"]]),
        ("1\n\n3\n\n", [["1"], [""], ["3"]]),
        (" ", []),
        ("\x0c10.4", [["10.4"]]),
    ],
)
def test_what_is_typed_or_pasted(text, rows):
    assert split_cells(text) == rows
