"""What holds for every command: how repeats and globs are taken, and what `--help` shows."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, cast

from typer.core import TyperGroup

from ...geodata.errors import warn


class Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for command in _all_below(self):
            for parameter in command.get_params(ctx):
                _plain_help(parameter, ctx)
        command, depth = cast(Any, self), 0
        while depth < len(args) and args[depth] in getattr(command, "commands", ()):
            command, depth = command.commands[args[depth]], depth + 1
        return super().parse_args(ctx, args[:depth] + _checked(command, args[depth:]))


def _all_below(command: Any) -> Iterator[Any]:
    yield command
    for below in getattr(command, "commands", {}).values():
        yield from _all_below(below)


def _plain_help(parameter: Any, context: Any) -> None:
    """Newer releases of Typer show Python's types, such as <bool> and <list[str]>."""
    if not hasattr(parameter, "display_type_rich"):
        return
    is_argument = parameter.param_type_name == "argument"
    if is_argument and parameter.metavar and parameter.required:
        parameter.get_usage_pieces = lambda ctx: [parameter.metavar]
    shown = "" if is_argument or parameter.is_flag else parameter.display_type_rich(context)
    parameter.display_type_rich = lambda ctx: (shown or "").strip("<>")


def _checked(command: Any, args: list[str]) -> list[str]:
    """The arguments, with a repeatable option put before each further value that follows it.

    A shell turns `--terrain *.zip` into such values. An option that takes one value and got several
    is not refused: scripts override a default by repeating it, and a job must not stop for that.
    """
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    free = len(args) if any(one.nargs < 0 for one in arguments) else len(arguments)
    options = [one for one in command.params if one not in arguments and not one.is_flag]
    repeatable = {name: one.multiple for one in options for name in one.opts}
    given: dict[str, list[str]] = {}
    result, last, rest = [], "", iter(args)
    for word in rest:
        name, equals, value = word.partition("=")
        words = [word]
        if word == "--":
            words += rest
        elif word.startswith("-"):
            last = name
            if name in repeatable:
                words += [] if equals else islice(rest, 1)
                given.setdefault(name, []).append(value if equals else words[-1])
        elif (free := free - 1) < 0 and repeatable.get(last):
            words = [last, word]
        result += words
    for name, values in given.items():
        if not repeatable[name] and len(set(values)) > 1:
            dropped = ", ".join(value for value in values if value != values[-1])
            warn(f"{name} takes one value, so {values[-1]} is used and {dropped} is not.")
    return result
