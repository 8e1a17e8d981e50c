"""The error tree, and the wording shared by errors about names."""

import difflib
from collections.abc import Iterable


class AbpceError(Exception):
    """Base of every error that abpce raises on purpose."""


class InputError(AbpceError, ValueError):
    """A value, name, option or file given by the user cannot be used."""

    @classmethod
    def unknown(cls, kind: str, name: object, valid: Iterable[str]) -> "InputError":
        """An error for a name that is not among `valid`, pointing to the nearest one."""
        names = {known.lower(): known for known in sorted(valid)}
        nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.4)
        hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
        return cls(f"Unknown {kind} {name!r}.{hint} Valid: {', '.join(names.values()) or 'none'}.")


class PluginError(AbpceError):
    """A plugin or one of its components broke its contract."""
