"""Text files as editors and spreadsheets save them."""

import unicodedata
from pathlib import Path

from bs4 import UnicodeDammit

from abpce_core import InputError

_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how a .zip and an .xls file start


def read_text(path: Path, max_megabytes: int) -> str:
    """The file's text, with line feeds for line ends and no byte-order mark."""
    try:
        with open(path, "rb") as file:
            content = file.read(max_megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > max_megabytes * 10**6:
        raise InputError(f"{path} is larger than the limit of {max_megabytes} MB.")
    if content.startswith(_ARCHIVES):
        raise InputError(f"{path} is an archive or an old workbook. Save it as .xlsx, or as text.")
    if not content:
        return ""
    # It goes by a byte-order mark, and then by these in turn. Statistics would misread short files.
    text = str(UnicodeDammit(content, user_encodings=["utf-8", "cp1252"]).unicode_markup)
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.partition("\0")[0].count("\n") + 1
        raise InputError(f"{path} has a null character in line {line}. Save it as text in UTF-8.")
    return unicodedata.normalize("NFC", text)
