"""The `curl` command that submits the same job through the API."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any


def curl_command(
    url: str, kind: str, name: str, params: Mapping[str, Any], file_names: Iterable[str]
) -> str:
    """Quoted twice over: for a POSIX shell, and for curl's own notation of form fields.

    `--form-string` keeps curl from reading a value that starts with @ or < as a file to send.
    """
    fields = {"kind": kind, "name": name}
    if params:
        fields["params"] = json.dumps(params, ensure_ascii=False)
    lines = [
        f"curl {shlex.quote(url)}",
        '-H "Authorization: Bearer $OPTSITE_TOKEN"',
        *(f"--form-string {shlex.quote(f'{key}={value}')}" for key, value in fields.items()),
        *(f"-F {shlex.quote(f'files=@{_form_path(file)}')}" for file in file_names),
    ]
    return " \\\n  ".join(lines)


def _form_path(name: str) -> str:
    if name == "-":
        return "./-"  # Alone, it would mean standard input.
    if re.fullmatch(r"[\w.-]+", name):
        return name
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'
