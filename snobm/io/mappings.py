"""This module reads YAML and JSON, read without guessing types."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from .text import decode, read_bytes

_MAX_VALUES = 1_000_000  # YAML aliases can make a small file hold far more than its bytes


def read_mapping(path: Path) -> dict[str, Any]:
    """Return the mapping in a YAML or JSON file.

    YAML scalars stay text, so that `1e7` can be a number and a trap can be named `no`.
    """
    text = decode(read_bytes(path), path)
    try:
        data = _parse(text.text, path.suffix.lower() == ".json")
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        tab = re.search(r"^ *(- *)?\t[ \t]*[^\s#]", text.text, re.MULTILINE)
        if tab and isinstance(error, yaml.YAMLError):
            line = text.text.count("\n", 0, tab.start()) + 1
            cause = f"line {line} is indented with a tab, which YAML forbids; use spaces"
        raise InputError(f"{path}: {cause}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: must hold a mapping of keys to values")
    if text.code_page:
        text.doubt(path, json.dumps(data, ensure_ascii=False))
    return data


def _parse(text: str, is_json: bool) -> Any:
    if is_json or text.lstrip().startswith("{"):
        try:
            return json.loads(text, object_pairs_hook=_unique)
        except json.JSONDecodeError:
            if is_json:
                raise
    budget = iter(range(_MAX_VALUES))

    def convert(node: yaml.Node) -> Any:
        if next(budget, None) is None:
            raise ValueError(f"holds more than {_MAX_VALUES:,} values")
        if isinstance(node, yaml.SequenceNode):
            return [convert(item) for item in node.value]
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value
        pairs = [(str(convert(key)), convert(value)) for key, value in node.value]
        data = _unique(pairs, f" in the mapping at line {node.start_mark.line + 1}")
        merged = data.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise ValueError(f"line {node.start_mark.line + 1}: << takes a mapping")
            data = defaults | data
        return data

    # The pure Python reader is slower, but raises where the C one would overflow its stack.
    deep = max(map(len, text.splitlines()), default=0) > 5_000
    root = yaml.compose(text, yaml.SafeLoader if deep else getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return root and convert(root)


def _unique(pairs: list[tuple[str, Any]], where: str = "") -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise ValueError(f"the key {key!r} is given twice{where}")
        data[key] = value
    return data
