import pytest
from hypothesis import given
from hypothesis import strategies as st

from calbench import CalbenchError, decode
from calbench._lab.decoding import read_bytes

JOB = 'name = "示例检测有限公司"\nnote = "23 ℃，50 Ω"\n'
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk", "gb18030"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_way_of_saving_gives_the_same_text(encoding, line_end):
    assert decode("job.toml", JOB.replace("\n", line_end).encode(encoding)) == JOB


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        *((name, "gbk") for name in ["谢伟", "毛莫", "小一", "联通", "王堃", "好", "A型", "50μH"]),
        *((name, "gbk") for name in ["臺灣檢測股份", "ABC公司", "3号楼B座"]),
        ("𠮷田", "gb18030"),
        *((words, "cp1252") for words in ["Müller", "Größe", "23 °C", "5 µH", "café", "l’été"]),
        *((words, "utf-8") for words in ["Müller", "50 Ω", "±1 °C", "Größe", "Иванов", "好"]),
    ],
)
def test_a_short_name_is_not_garbled(words, encoding):
    assert decode("job.toml", f'name = "{words}"\n'.encode(encoding)) == f'name = "{words}"\n'


LEVEL_ONE = st.builds(
    lambda lead, trail: bytes([lead, trail]).decode("gbk"),
    st.integers(0xB0, 0xD6),
    st.integers(0xA1, 0xFE),
)


@given(st.lists(LEVEL_ONE, min_size=3, max_size=12).map("".join), st.sampled_from(ENCODINGS))
def test_any_chinese_name_survives(name, encoding):
    assert decode("f", f"id,value\na,{name}\n".encode(encoding)) == f"id,value\na,{name}\n"


@given(st.binary(max_size=40))
def test_any_bytes_give_clean_text_or_a_clear_error(content):
    try:
        text = decode("f", content)
    except CalbenchError as error:
        text = error.text.zh
    assert not set(text) & {"\0", "\r"}


@pytest.mark.parametrize(
    "content",
    [
        "a = '示例公司'\n".encode() + "b = '示例路'\n".encode("gbk"),
        "a = 1\nb = '示例公司".encode()[:-1],
        "a = 'Müller'\n".encode() + "b = 'Zoë'\n".encode("latin-1"),
        "a = 1\nb = 2".encode("utf-16")[:-1],
        "a = 1\nb = '中文公司'".encode("big5"),
        "a = 1\nb = 'テスト株式会社'".encode("cp932"),
        "a = 1\nb = 'Тест прибор'".encode("cp1251"),
    ],
    ids=["mixed", "cut", "stray byte", "cut UTF-16", "Big5", "Japanese", "Cyrillic"],
)
def test_damaged_text_is_refused_with_its_line(content):
    with pytest.raises(CalbenchError, match=r"job\.toml, line 2: .*UTF-8"):
        decode("job.toml", content)


@pytest.mark.parametrize("content", [b"PK\x03\x04" + bytes(40), b"a = 1\n" * 9 + b"\0\n"])
def test_a_binary_file_or_a_stray_zero_is_refused(content):
    with pytest.raises(CalbenchError, match=r"not a text file.*line (1|10) has an invisible NUL"):
        decode("job.toml", content)


def test_reading_from_disk(tmp_path):
    path = tmp_path / "任务 1.toml"
    with pytest.raises(CalbenchError, match="does not exist"):
        read_bytes(path)
    with pytest.raises(CalbenchError, match="is a folder"):
        read_bytes(tmp_path)
    path.write_bytes(bytes(1_000_000))
    assert len(read_bytes(path, largest_mb=1)) == 1_000_000
    path.write_bytes(bytes(1_500_000))
    with pytest.raises(CalbenchError, match=r"1\.5 MB, and the limit is 1 MB"):
        read_bytes(path, largest_mb=1)


def test_a_locked_file_is_reported(tmp_path, monkeypatch):
    def locked(path):
        raise PermissionError(13, "Permission denied")

    path = tmp_path / "readings.xlsx"
    path.touch()
    monkeypatch.setattr(type(path), "read_bytes", locked)
    with pytest.raises(CalbenchError, match="Close any program"):
        read_bytes(path)
