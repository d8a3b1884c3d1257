"""YAML as configuration and problem files use it."""

import re
from typing import Any

import yaml

from prvem.exceptions import InputError
from prvem.files import StrPath, read_text

MAX_CHARACTERS = 1_000_000
MAX_VALUES = 100_000


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, which PyYAML lets silently win."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value!r} appears twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 takes 1e-4 for a string.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("-+0123456789."),
)


def _is_too_large(data: Any) -> bool:
    """Whether the data, aliases followed, holds more than MAX_VALUES values."""
    pending, count = [data], 0
    while pending and count <= MAX_VALUES:
        item = pending.pop()
        if isinstance(item, dict | list):
            count += len(item)
            pending.extend(item.values() if isinstance(item, dict) else item)
    return count > MAX_VALUES


def read_yaml(path: StrPath) -> dict[str, Any]:
    """The mapping in a YAML (or JSON) file."""
    text = read_text(path)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: longer than the limit of {MAX_CHARACTERS:,} characters")
    try:
        data = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {line}{error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected lines of the form 'key: value'")
    if _is_too_large(data):
        raise InputError(f"{path}: holds more than the limit of {MAX_VALUES:,} values")
    return data
