"""`rainspread workspace`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rainspread.model.errors import InputError, suggest
from rainspread.model.notes import counted
from rainspread_dashboard.state.workspace import Workspace


def add_workspace(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--workspace", type=Path, metavar="FOLDER",
        help="Where users, studies and views are kept; your standard data folder by default.",
    )  # fmt: skip


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    backup = actions.add_parser("backup", help="Write all saved work to one zip file, also while serving.")
    backup.add_argument("--out", type=Path, required=True, metavar="F.zip", help="The file to write.")
    listing = actions.add_parser("list", help="List the stored studies.")
    give = actions.add_parser("give", help="Make a user the owner of a study.")
    give.add_argument("study", metavar="KEY", help="As `list` prints it.")
    give.add_argument("name", metavar="NAME")
    for action, act in ((backup, _back_up), (listing, _list), (give, _give)):
        add_workspace(action)
        action.set_defaults(act=act)


def run(arguments: Namespace) -> None:
    arguments.act(Workspace(arguments.workspace), arguments)


def _back_up(workspace: Workspace, arguments: Namespace) -> None:
    studies = workspace.back_up(arguments.out)
    print(f"Wrote {arguments.out} ({counted(studies, 'study', 'studies')})")


def _list(workspace: Workspace, _arguments: Namespace) -> None:
    print(f"Workspace: {workspace.folder}")
    for study in workspace.studies().values():
        access = "shared" if study.is_shared else "private"
        print(f"{study.key}  {study.owner or '(no login)'}  {access}  {study.title!r}")


def _give(workspace: Workspace, arguments: Namespace) -> None:
    from rainspread_dashboard.server.accounts import Accounts

    user, studies = Accounts(workspace).require(arguments.name), workspace.studies()
    if arguments.study not in studies:
        remedy = suggest(arguments.study, studies) if studies else "Name the workspace with --workspace"
        raise InputError(arguments.study, "no such study is stored", remedy)
    workspace.give(arguments.study, user.name)
    print(f"{arguments.study} now belongs to {user.name}")
