"""Read a file and decode its text, whichever program saved it."""

import codecs
import re
import stat
from pathlib import Path

from calbench._text import CalbenchError, InvalidInputError, NotFoundError

LARGEST_FILE_MB = 100

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
    "\ufeff".encode("gb18030"): "gb18030",
}
_SAMPLE = 1 << 16
_HANZI = rb"(?:[\xe3-\xe9\xef][\x80-\xbf]{2})"
# Stretches of UTF-8 that GBK or Latin-1 would hardly ever give by chance.
_SURELY_UTF8 = re.compile(
    rb"%b{4}|(?<![\x80-\xff])%b{2,3}(?:[\xe3-\xe9][\x80-\xbf]?)?(?![\x80-\xff])" % (_HANZI, _HANZI)
    + rb"|[A-Za-z]\xc3[\x9f-\xbc][a-z]{2}"
)
_WESTERN_SIGNS = "\u00a0§©®°±²³µ·×÷–—‘’“”„€™…ºªàèé"
_ALPHABETS = re.compile(r"[\u00a0-\u00bf×÷Α-ω]+|[ΆΈ-ώ]{3,}|[ЁА-яёЄІЇєії]{3,}")


def read_bytes(path: Path, largest_mb: int = LARGEST_FILE_MB) -> bytes:
    """A file's content. One that is too large is refused unread."""
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode):
            raise InvalidInputError(
                f"{path} is a folder or a device, where a file was expected. Name the file.",
                f"{path} 是文件夹或设备，而这里需要文件。请指定文件。",
            )
        check_size(str(path), found.st_size, largest_mb)
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise NotFoundError(
            f"{path} does not exist. Check its name and its folder.",
            f"{path} 不存在。请检查文件名和所在文件夹。",
        ) from None
    except OSError as error:
        raise CalbenchError(
            f"{path} cannot be read ({error.strerror}). Close any program that holds it, and "
            "check that you may read it.",
            f"无法读取 {path}（{error.strerror}）。请关闭占用它的程序，并检查读取权限。",
            code="file_unreadable",
        ) from error


def check_size(name: str, size: int, largest_mb: int) -> None:
    """Refuse a file of `size` bytes if that is beyond the limit for its kind."""
    if size > largest_mb * 1_000_000:
        raise InvalidInputError(
            f"{name} holds {size / 1e6:.1f} MB, and the limit is {largest_mb} MB. "
            "Check that it is the right file.",
            f"{name} 的内容有 {size / 1e6:.1f} MB，上限为 {largest_mb} MB。请检查文件是否正确。",
        )


def decode(name: str, content: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, GBK or Latin-1, with every line ending in "\\n".

    A damaged file, or one that mixes encodings, raises `CalbenchError` with `name` in its message.
    """
    encoding = _detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InvalidInputError(
            f"{name}, line {line}: the text is damaged, cut off or in a mixed or unknown "
            "encoding. Check that line, and save the file as UTF-8.",
            f"{name} 第 {line} 行：文字已损坏、被截断，或编码混杂、无法识别。"
            "请检查该行，并将文件另存为 UTF-8。",
        ) from None
    if (nul := text.find("\0")) >= 0:
        line = text.count("\n", 0, nul) + 1
        raise InvalidInputError(
            f"{name} is not a text file, or is damaged: line {line} has an invisible NUL "
            "character. Type that line again, or save the file again as plain text.",
            f"{name} 不是文本文件，或已损坏：第 {line} 行有不可见的 NUL 字符。"
            "请重新键入该行，或将文件重新保存为纯文本。",
        )
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:_SAMPLE]:
        return _detect_utf16(content[:_SAMPLE]) or "latin-1"
    if content.isascii():
        return "ascii"
    sample = b"\n".join(line for line in content.splitlines() if not line.isascii())
    utf8, gbk = _try_decoding(sample, "utf-8"), _try_decoding(sample, "gb18030")
    if utf8 is None:
        return _detect_code_page(sample, gbk)
    return "gb18030" if gbk and _is_really_gbk(utf8, gbk) else "utf-8"


def _detect_utf16(head: bytes) -> str | None:
    """In UTF-16, nearly all zero bytes are the high halves of ASCII characters."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= max(2 * min(even, odd), len(head) / 20):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _detect_code_page(sample: bytes, gbk: str | None) -> str:
    """For text that is not valid UTF-8. Damaged text gets an encoding that fails at the damage."""
    if _SURELY_UTF8.search(sample):
        return "utf-8"
    western = "cp1252" if _try_decoding(sample, "cp1252") else "latin-1"
    if _looks_western(sample[:_SAMPLE].decode(western)):
        return western
    if gbk is not None:
        return "gb18030" if _looks_chinese(gbk[:_SAMPLE]) else "ascii"
    damaged = re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", sample)
    return "gb18030" if damaged else western


def _try_decoding(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_really_gbk(utf8: str, gbk: str) -> bool:
    """A short name in GBK can be valid UTF-8 as well: 谢伟 then reads as лΰ."""
    if max(utf8) > "\u07ff" or not re.search("[\u4e00-\u9fff]{2}", gbk):
        return False
    if gbk.encode("gb2312", "replace").decode("gb2312") != gbk:
        return False
    words = re.findall(r"[A-Za-z\u0080-\u07ff]+", utf8[:_SAMPLE])
    return not any(
        _ALPHABETS.fullmatch(word) or re.search("[A-Za-z]", word)
        for word in words
        if not word.isascii()
    )


def _looks_chinese(text: str) -> bool:
    """Other code pages pass for GBK, but give private-use characters, kana or many rare ones."""
    hanzi = re.findall("[\u4e00-\u9fff]", text)
    # Both character sets, the simplified and the traditional, list the common characters first.
    common = sum(
        b"\xb0" <= char.encode("gb2312", "replace") < b"\xd8"
        or b"\xa4" <= char.encode("big5", "replace") < b"\xc7"
        for char in hanzi
    )
    many_rare = len(hanzi) > 4 and common < 2 / 3 * len(hanzi)
    return not many_rare and not re.search("[\ue000-\uf8ff\u3041-\u30f6]", text)


def _looks_western(text: str) -> bool:
    """Accents stand alone or in pairs within words; Chinese read as Latin-1 comes in long runs."""
    for run in re.finditer(r"[^\x00-\x7f]+", text):
        around = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        in_word = run[0].isalpha() and re.search("[A-Za-z]", around)
        if len(run[0]) == 1:
            if not in_word and run[0] not in _WESTERN_SIGNS:
                return False
        elif not (in_word and len(run[0]) == 2 and run[0][1].islower() and around[-1:].islower()):
            return False
    return True
