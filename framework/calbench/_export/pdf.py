"""A workbook as a PDF file, made by LibreOffice."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from calbench._text import CalbenchError

_PATIENCE_S = 600
# Without a language for Asian text, LibreOffice may print Chinese in a Japanese face.
_SETTINGS = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Linguistic/General">
<prop oor:name="DefaultLocale_CJK" oor:op="fuse"><value>zh-CN</value></prop></item>
</oor:items>
"""


def libreoffice() -> str:
    """The program's path. Its installers for Windows and macOS do not put it on PATH."""
    folders = [os.environ.get(name) for name in ("PROGRAMFILES", "PROGRAMFILES(X86)")]
    usual = [
        str(Path(folder, "LibreOffice", "program", "soffice.exe")) for folder in folders if folder
    ]
    usual.append("/Applications/LibreOffice.app/Contents/MacOS/soffice")
    for name in ("soffice", "libreoffice", *usual):
        if found := shutil.which(name):
            return found
    raise CalbenchError(
        "A PDF file needs LibreOffice, and its program `soffice` was not found. Install it, or "
        "open the workbook in Excel or WPS and export the entire workbook as PDF.",
        "生成 PDF 需要 LibreOffice，但未找到其程序 soffice。请安装 LibreOffice，"
        "或在 Excel、WPS 中打开工作簿，将整个工作簿导出为 PDF。",
    )


def to_pdf(xlsx: Path) -> Path:
    """Write the workbook's PDF file beside it, whole or not at all."""
    program, pdf = libreoffice(), xlsx.with_suffix(".pdf")
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            content = _run_libreoffice(program, xlsx, Path(scratch))
        partial = pdf.with_name(f".{pdf.name}.{os.getpid()}.partial")
        try:
            partial.write_bytes(content)
            partial.replace(pdf)
        finally:
            partial.unlink(missing_ok=True)
    except (OSError, subprocess.SubprocessError) as error:
        raise CalbenchError(
            f"{pdf} could not be made ({error}). If it is open, close it and try again; or export "
            f"{xlsx.name} from Excel or WPS.",
            f"无法生成 {pdf}（{error}）。如该文件已打开，请关闭后重试；"
            f"也可在 Excel 或 WPS 中导出 {xlsx.name}。",
        ) from error
    return pdf


def convert(name: str, workbook: bytes) -> bytes:
    """The PDF file of a workbook that is not on disk."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, Path(name).name)
        path.write_bytes(workbook)
        return to_pdf(path).read_bytes()


def _run_libreoffice(program: str, xlsx: Path, scratch: Path) -> bytes:
    # With the user's own profile, a LibreOffice that is already open would swallow the request.
    profile = scratch / "profile"
    (profile / "user").mkdir(parents=True)
    (profile / "user" / "registrymodifications.xcu").write_text(_SETTINGS, encoding="utf-8")
    source = Path(shutil.copyfile(xlsx, scratch / xlsx.name))
    options = [f"-env:UserInstallation={profile.as_uri()}", "--headless", "--convert-to", "pdf"]
    done = subprocess.run(
        [program, *options, "--outdir", str(scratch), str(source)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=_PATIENCE_S,
        check=False,
    )
    # It exits with 0 even when it has converted nothing.
    if not source.with_suffix(".pdf").is_file():
        said = done.stderr.decode(errors="replace").strip()
        raise subprocess.SubprocessError(f"LibreOffice: {said or done.returncode}")
    return source.with_suffix(".pdf").read_bytes()
