"""The `sievekit` command. It is the one module here that uses the experiments, and nothing imports it."""

from argparse import ArgumentParser
from collections.abc import Sequence
from difflib import get_close_matches
from importlib.metadata import version

from sievekit.experiments.harness import catalogue, command, console


def main(argv: Sequence[str] | None = None) -> int:
    """Run `sievekit list` or `sievekit reproduce`, and return the exit status."""
    console.spell_out_symbols()
    parser = ArgumentParser(prog="sievekit", description="Reproduce the figures and tables of five papers.")
    parser.add_argument("--version", action="version", version=f"sievekit {version('sievekit')}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("list", help="name the experiments")
    reproduce = commands.add_parser("reproduce", help="run experiments, and write their numbers and figures or tables")
    reproduce.add_argument("names", nargs="+", metavar="NAME", help="from `sievekit list`, or all")
    command.add_flags(reproduce)
    arguments, known = parser.parse_args(argv), catalogue.names()
    if arguments.command == "list":
        print("\n".join(f"{name:<22}{catalogue.load(name).title}" for name in known))
        return 0
    for name in arguments.names:
        if name not in (*known, "all"):
            hint = "".join(f"Did you mean {close}? " for close in get_close_matches(name, known, n=1))
            reproduce.error(f"there is no experiment {name!r}. {hint}`sievekit list` names them all.")
    names = known if "all" in arguments.names else dict.fromkeys(arguments.names)
    return command.run([catalogue.load(name) for name in names], arguments, reproduce)
