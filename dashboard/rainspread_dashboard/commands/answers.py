"""Answers on the command line to what data files leave open."""

import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from rainspread.model.errors import InputError


def add_answers(parser: ArgumentParser, example: str) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"Say what the files leave open, with a key of the study file, such as {example}.",
    )


def answers_of(arguments: Namespace) -> dict[str, str]:
    pairs = [answer.partition("=") for answer in arguments.set]
    if lone := next((key for key, equals, _ in pairs if not equals or key.strip() == "file"), None):
        raise InputError("--set", f"'{lone}' is no key with a value", "Write KEY=VALUE")
    return {key.strip(): value for key, _, value in pairs}


def flag_for(key: str, choices: Sequence[str]) -> str:
    first, *others = [shlex.quote(choice) for choice in choices[:8]] or ["VALUE"]
    return f"--set {key}={first}" + (f" (or {', '.join(others)})" if others else "")
