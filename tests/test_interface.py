"""The public names, signatures, flags and JSON keys, against the list in `interface.txt`.

A line that goes from that list breaks users' programs. After a deliberate addition,
`python tests/test_interface.py` adds its lines; it never removes one.
"""

import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest
import typer

import ecgbtd
import ecgbtd_loaders
from ecgbtd import batch, cli, simulate, tensor

PINNED = Path(__file__).with_name("interface.txt")


def arguments(name, function):
    """A line for each, so that a new optional argument changes no line."""
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if argument.kind is argument.KEYWORD_ONLY else position
        if argument.kind is argument.VAR_KEYWORD:
            yield f"{name}(**)"
        elif argument.name != "self" and not argument.name.startswith("_"):
            default = argument.default
            shown = "optional" if is_dataclass(default) else f"default {default!r}"
            shown = "needed" if default is argument.empty else shown
            yield f"{name}({argument.name}): {place}, {shown}"


def members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("ecgbtd")]
    attributes = {key for base in ours for key in vars(base)}
    attributes |= {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    for key in attributes:
        if not key.startswith("_"):
            yield f"{name}.{key}"
            if inspect.isfunction(getattr(kind, key, None)):
                yield from arguments(f"{name}.{key}", getattr(kind, key))


def python_lines():
    for module in (ecgbtd, ecgbtd_loaders, batch, simulate, tensor):
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            yield name
            if module is ecgbtd_loaders and key in ecgbtd.__all__:
                assert value is getattr(ecgbtd, key)
            elif inspect.isclass(value):
                yield from members(name, value)
            elif inspect.isfunction(value):
                yield from arguments(name, value)
    for kind in (ecgbtd.Record, ecgbtd.Settings, ecgbtd.Details, ecgbtd.Annotation):
        yield from arguments(f"ecgbtd.{kind.__name__}", kind)
    yield from (f"method {method}" for method in ecgbtd.METHODS)


def command_lines():
    for name, command in typer.main.get_command(cli.app).commands.items():
        for parameter in command.params:
            yield from (f"ecgbtd {name} {flag}" for flag in parameter.opts)


def keys(name, value):
    yield name
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from keys(f"{name}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from keys(name, inner)


def offered():
    result = ecgbtd.analyze(simulate.fibrillation(5, 100, leads=["II", "V1"]).record)
    columns = [f"summary.csv {k}: {column}" for k, column in enumerate(batch.COLUMNS)]
    outputs = [*keys("json", result.to_dict()), *keys("row", result.to_row()), *columns]
    return {*python_lines(), *command_lines(), *outputs}


def pinned():
    return set(PINNED.read_text("utf-8").splitlines())


@pytest.fixture(scope="module")
def lines():
    return offered()


def test_all_that_was_offered_still_is(lines):
    assert sorted(pinned() - lines) == []


def test_nothing_became_public_unnoticed(lines):
    assert sorted(lines - pinned()) == []


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | offered())), "utf-8")
