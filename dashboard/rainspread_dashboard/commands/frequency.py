"""`rainspread frequency`."""

from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread_dashboard.commands import shared


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser)
    shared.add_json(parser)


def run(arguments: Namespace) -> None:
    table = open_study(arguments.study).return_periods(**shared.settings_of(arguments)).reset_index()
    if arguments.json:
        return shared.print_json({"return_periods": table.to_dict("records")})
    shared.print_notes(table.attrs["notes"].splitlines())
    for row in table.itertuples():
        interval = f"90 % interval {row.low_m3s:.3g} to {row.high_m3s:.3g}, from {row.years} years"
        print(f"{row.site}, {row.return_period:g}-year flood: {row.flow_m3s:.3g} m3/s ({interval})")
    return None
