"""A rig file without its secrets, for the store."""

import re
from collections.abc import MutableMapping, MutableSequence
from typing import Any

import tomlkit

from daq_service.rig.model import Rig
from daq_service.rig.text import map_strings

REDACTED = "<redacted>"
_SECRET_WORDS = r"password|passwd|passphrase|token|secret|api_?key"
_SECRET_KEY = re.compile(rf"(?:^|_)(?:{_SECRET_WORDS})$", re.IGNORECASE)
_URL_PASSWORD = re.compile(r"(://[^/:@\s]*:)(?!\$\{\w+\}@)[^\s\"']*(?=@)")
_COMMENTED_SECRET = re.compile(rf"(#[^\n]*?(?:{_SECRET_WORDS})\s*[=:]\s*)(?!\s|\"\$\{{).+", re.I)
_SERVICES = ("mqtt", "dashboard", "storage")


def redacted_text(rig: Rig) -> str:
    """The file as it was typed. A `${NAME}` stays as that name."""
    document = tomlkit.parse(rig.text)
    _blank_secrets(document)
    text = _URL_PASSWORD.sub(rf"\1{REDACTED}", document.as_string())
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
