"""Reading --set NAME=VALUE[,VALUE] against the settings that an experiment has."""

import json
from collections.abc import Collection, Sequence
from typing import Any

from .files import Row


def overridden(settings: Row, assignment: str, sizes: Sequence[Row], methods: Collection[str]) -> Row:
    """`settings` with one of them changed. `sizes` has the settings at each size, which show the values' kind."""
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
        return settings | {name: overridden(settings[name], f"{inner}={text}", usual, ())}
    if inner:
        raise ValueError(f"{name} has no part {inner!r}. Set {name} itself.")
    examples = [each for value in usual for each in (value if isinstance(value, list) else [value])]
    if name in ("method", "methods"):
        examples = list(dict.fromkeys([*examples, *methods]))
    values = _values(name, text, [each for each in examples if each is not None])
    if name in ("method", "methods") and (unknown := [value for value in values if value not in examples]):
        raise ValueError(f"there is no method {unknown[0]!r}. Choose from: {'; '.join(examples)}.")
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
    kinds = {type(each) for each in examples} or {int, float}
    if any(type(value) not in (kinds | {int} if float in kinds else kinds) for value in values):
        raise ValueError(f"{name} takes values such as {json.dumps(examples[0] if examples else 1)}, but has {text}.")
    return [value for at, value in enumerate(values) if value not in values[:at]]


def _known_names(text: str, known: list[str]) -> list[str] | None:
    """`text` cut at commas into known names, some of which hold commas themselves."""
    for name in sorted(known, key=len, reverse=True):
        if text == name:
            return [name]
        if text.startswith(f"{name},") and (rest := _known_names(text[len(name) + 1 :].lstrip(), known)):
            return [name, *rest]
    return None
