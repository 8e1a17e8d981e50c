"""Names and encodings of files, read alike on every platform."""

from pathlib import PureWindowsPath

from bs4.dammit import EncodingDetector


def encoding_of(content: bytes) -> str:
    """With the error handler "surrogateescape", UTF-8 carries any 8-bit text there and back."""
    return EncodingDetector.strip_byte_order_mark(content)[1] or "utf-8"


def stays_inside(name: str) -> bool:
    """Whether a name leads to a place within its folder. On Windows /x and C:x do not."""
    path = PureWindowsPath(name)
    return bool(name) and not path.anchor and ".." not in path.parts
