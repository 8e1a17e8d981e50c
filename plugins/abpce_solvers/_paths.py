"""Names of files, read alike on every platform."""

from pathlib import PureWindowsPath


def stays_inside(name: str) -> bool:
    """Whether a name leads to a place within its folder. On Windows /x and C:x do not."""
    path = PureWindowsPath(name)
    return bool(name) and not path.anchor and ".." not in path.parts
