"""A rig file without its secrets, for the store."""

import re
from collections.abc import MutableMapping, MutableSequence
from typing import Any

from daq_service.rig.model import Rig
from daq_service.rig.text import map_strings

REDACTED = "<redacted>"
_SECRET_WORDS = r"password|passwd|passphrase|token|secret|api_?key"
_SECRET_KEY = re.compile(rf"(?:^|_)(?:{_SECRET_WORDS})$", re.IGNORECASE)
# An escape in a quoted key could spell one of the words.
_MAY_HOLD_A_SECRET_KEY = re.compile(rf"{_SECRET_WORDS}|\\[ux]", re.IGNORECASE)
_URL_PASSWORD = re.compile(r"(://[^/:@\s]*:)(?!\$\{\w+\}@)[^\s\"']*(?=@)")
_COMMENTED_SECRET = re.compile(rf"(#[^\n]*?(?:{_SECRET_WORDS})\s*[=:]\s*)(?!\s|\"\$\{{).+", re.I)
_SERVICES = ("mqtt", "dashboard", "storage")


def redacted_text(rig: Rig) -> str:
    """The file as it was typed. A `${NAME}` stays as that name."""
    text = rig.text
    if _MAY_HOLD_A_SECRET_KEY.search(text):
        import tomlkit  # It is large, and slow on a long file.

        document = tomlkit.parse(text)
        _blank_secrets(document)
        text = document.as_string()
    text = _URL_PASSWORD.sub(rf"\1{REDACTED}", text)
    return _COMMENTED_SECRET.sub(rf"\1{REDACTED}", text)


def redacted_document(rig: Rig) -> dict[str, Any]:
    """What `build_rig` needs to compute the same again, which is none of the services."""
    kept = {name: table for name, table in rig.document.items() if name not in _SERVICES}
    document: dict[str, Any] = map_strings(
        kept, lambda _key, text: _URL_PASSWORD.sub(rf"\1{REDACTED}", text)
    )
    _blank_secrets(document.get("devices"))
    return document


def _blank_secrets(node: object) -> None:
    if isinstance(node, MutableSequence):
        for child in node:
            _blank_secrets(child)
    elif isinstance(node, MutableMapping):
        for key, child in list(node.items()):
            if not (isinstance(child, str) and _SECRET_KEY.search(key)):
                _blank_secrets(child)
            elif not re.fullmatch(r"\$\{\w+\}", child):
                node[key] = REDACTED
