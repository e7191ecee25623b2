"""Reading --set NAME=VALUE[,VALUE] against the settings that an experiment has."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from .files import Row


def overridden(settings: Row, assignment: str, sizes: Sequence[Row], closed: Mapping[str, Collection[Any]]) -> Row:
    """`settings` with one of them changed.

    `sizes` has the settings at each size, which show the values' kind. One that is `closed` takes only those values,
    and any further ones that are listed there.
    """
    name, equals, text = assignment.partition("=")
    if not (equals and text):
        raise ValueError(f"--set takes NAME=VALUE[,VALUE], but has {assignment!r}.")
    name, _, inner = name.partition(".")
    if name not in settings:
        raise ValueError(f"there is no setting {name!r}. Choose from: {', '.join(settings)}.")
    usual = [size[name] for size in sizes if name in size]
    if isinstance(settings[name], dict):
        if not inner:
            raise ValueError(f"set one of {', '.join(f'{name}.{key}' for key in settings[name])}.")
        return settings | {name: overridden(settings[name], f"{inner}={text}", usual, {})}
    if inner:
        raise ValueError(f"{name} has no part {inner!r}. Set {name} itself.")
    examples = [each for value in usual for each in (value if isinstance(value, list) else [value])]
    examples = [each for each in (*examples, *closed.get(name, ())) if each is not None]
    values = _values(name, text, examples)
    if name in closed and (unknown := [value for value in values if value not in examples]):
        choices = "; ".join(dict.fromkeys(map(str, examples)))
        raise ValueError(f"there is no {name.removesuffix('s')} {unknown[0]!r}. Choose from: {choices}.")
    if not isinstance(settings[name], list) and len(values) > 1:
        raise ValueError(f"{name} takes one value, but has {text}.")
    return settings | {name: values if isinstance(settings[name], list) else values[0]}


def _values(name: str, text: str, examples: list[Any]) -> list[Any]:
    if examples and isinstance(examples[0], str):
        return list(dict.fromkeys(_known_names(text, examples) or [part.strip() for part in text.split(",")]))
    try:
        values = json.loads(f"[{text}]", parse_constant=str)
    except ValueError:
        values = [text]
    if not all(_is_like(value, examples or [1.0]) for value in values):
        raise ValueError(f"{name} takes values such as {json.dumps(examples[0] if examples else 1)}, but has {text}.")
    return [value for at, value in enumerate(values) if value not in values[:at]]


def _is_like(value: Any, examples: list[Any]) -> bool:
    """Whether `value` has the examples' type, length and sign."""
    kinds = {type(each) for each in examples}
    if type(value) not in (kinds | {int} if float in kinds else kinds):
        return False
    if isinstance(value, list):
        return len(value) == len(examples[0]) and all(type(part) in (int, float) and part >= 0 for part in value)
    return bool(value > 0 or (value == 0 and 0 in examples))


def _known_names(text: str, known: list[str]) -> list[str] | None:
    """`text` cut at commas into known names, some of which hold commas themselves."""
    for name in sorted(known, key=len, reverse=True):
        if text == name:
            return [name]
        if text.startswith(f"{name},") and (rest := _known_names(text[len(name) + 1 :].lstrip(), known)):
            return [name, *rest]
    return None
