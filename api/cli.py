"""The `sievekit` command. It is the one module here that uses the experiments, and nothing imports it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from difflib import get_close_matches
from importlib.metadata import version

from sievekit.datasets import inventory, storage
from sievekit.experiments.harness import catalogue, command, console


def _add_data_flags(parser: ArgumentParser) -> None:
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"all by default: {', '.join(inventory.set_names())}")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--list", action="store_true", help="fetch nothing")
    add("--download", action="store_true", help="fetch into SIEVEKIT_DATA, which otherwise turns downloads off")


def _data(arguments: Namespace, parser: ArgumentParser) -> int:
    if unknown := [name for name in arguments.sets if name not in inventory.set_names()]:
        parser.error(f"there is no data set {unknown[0]!r}. Choose from: {', '.join(inventory.set_names())}.")
    download, states = arguments.download or not (arguments.list or storage.is_offline()), set()
    print(f"In {storage.data_folder()}:")
    try:
        for name, state, advice in inventory.take_stock(arguments.sets, download):
            print(f"{state:<10}{name:<34}{advice}".rstrip(), flush=True)
            states.add(state)
    except KeyboardInterrupt:
        print("Interrupted. Finished files are kept, and the same command goes on.")
        return 130
    if states & {"missing", "damaged"}:
        print("`sievekit data --download` fetches what is missing or damaged.")
    return int("failed" in states)


def main(argv: Sequence[str] | None = None) -> int:
    """Run `sievekit list`, `sievekit reproduce` or `sievekit data`, and return the exit status."""
    console.spell_out_symbols()
    parser = ArgumentParser(prog="sievekit", description="Reproduce the figures and tables of five papers.")
    parser.add_argument("--version", action="version", version=f"sievekit {version('sievekit')}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("list", help="name the experiments")
    reproduce = commands.add_parser("reproduce", help="run experiments, and write their numbers and figures or tables")
    reproduce.add_argument("names", nargs="+", metavar="NAME", help="from `sievekit list`, or all")
    command.add_flags(reproduce)
    data = commands.add_parser("data", help="list the data files that are present, and fetch the rest")
    _add_data_flags(data)
    arguments, known = parser.parse_args(argv), catalogue.names()
    if arguments.command == "data":
        return _data(arguments, data)
    if arguments.command == "list":
        print("\n".join(f"{name:<22}{catalogue.load(name).title}" for name in known))
        return 0
    for name in arguments.names:
        if name not in (*known, "all"):
            hint = "".join(f"Did you mean {close}? " for close in get_close_matches(name, known, n=1))
            reproduce.error(f"there is no experiment {name!r}. {hint}`sievekit list` names them all.")
    names = known if "all" in arguments.names else dict.fromkeys(arguments.names)
    return command.run([catalogue.load(name) for name in names], arguments, reproduce)
