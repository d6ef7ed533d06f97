"""`rainspread users`."""

import sys
from argparse import ArgumentParser, Namespace
from getpass import getpass

from rainspread.model.errors import InputError
from rainspread_dashboard.commands.workspace import add_workspace
from rainspread_dashboard.server.accounts import Accounts
from rainspread_dashboard.state.workspace import Workspace


def configure(parser: ArgumentParser) -> None:
    parser.epilog = (
        "A password is asked for, or read as one line from standard input. Changes need no restart."
    )
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    for name, summary, act in (
        ("add", "Add a user.", _add),
        ("password", "Set a new password, and end the user's logins.", _set_password),
        ("remove", "Remove a user. Their studies stay.", _remove),
        ("list", "List the users.", _list),
    ):
        action = actions.add_parser(name, help=summary, description=summary, epilog=parser.epilog)
        action.set_defaults(act=act)
        add_workspace(action)
        if name != "list":
            action.add_argument("name", metavar="NAME")
        if name == "add":
            action.add_argument(
                "--viewer", action="store_true", help="May look, but not add or change studies."
            )
            action.add_argument(
                "--oidc", action="store_true", help="No password: logs in through the provider."
            )


def run(arguments: Namespace) -> None:
    arguments.act(Accounts(Workspace(arguments.workspace)), arguments)


def _add(accounts: Accounts, arguments: Namespace) -> None:
    accounts.require_free(arguments.name)
    accounts.add(arguments.name, None if arguments.oidc else _ask_password(), is_viewer=arguments.viewer)
    print(f"Added {arguments.name.lower()}")


def _set_password(accounts: Accounts, arguments: Namespace) -> None:
    accounts.set_password(name := accounts.require(arguments.name).name, _ask_password())
    print(f"Set a new password for {name}")


def _remove(accounts: Accounts, arguments: Namespace) -> None:
    accounts.remove(arguments.name)
    print(f"Removed {arguments.name.lower()}")


def _list(accounts: Accounts, _arguments: Namespace) -> None:
    for user in accounts.users():
        print(f"{user.name}  (viewer)" if user.is_viewer else user.name)


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    if (password := getpass("Password: ")) != getpass("Once more: "):
        raise InputError("Password", "the two differ", "Try again")
    return password
