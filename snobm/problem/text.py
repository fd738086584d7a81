"""Text files as people save them: the encoding, and YAML or JSON read without guessing types."""

import codecs
import json
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from .schema import suggest

MAX_BYTES = 20_000_000
_MAX_VALUES = 1_000_000  # YAML aliases can make a small file hold far more than its bytes
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")]
_MARKS += [(codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        hint = ""
        if path.parent.is_dir() and (similar := [p.name for p in path.parent.glob(f"*{path.suffix}")][:20]):
            hint = f"; {suggest(path.name, similar)}" if isinstance(error, FileNotFoundError) else ""
        raise InputError(f"{path}: {error.strerror}{hint}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 10**6} MB")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:4]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: is not UTF-8 or UTF-16 text; save the file as UTF-8") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    return text.lstrip("\ufeff").rstrip("\x1a")


def read_mapping(path: Path) -> dict[str, Any]:
    """YAML or JSON. YAML scalars stay text, so that `1e7` can be a number and a trap can be named `no`."""
    text = read_text(path)
    try:
        data = _parse(text, path.suffix.lower() == ".json")
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"{path}: {cause}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: must hold a mapping of keys to values")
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
