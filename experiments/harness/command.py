"""The flags that a script and `sievekit reproduce` share."""

import sys
import traceback
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path

from joblib import parallel_config

from .console import spell_out_symbols
from .experiment import Experiment, Options
from .files import OutputError
from .runner import Solved, reproduce


def add_flags(parser: ArgumentParser) -> None:
    """Add the flags of `Options`, and --scheduler."""
    parser.set_defaults(size="default")
    size, reuse, add = parser.add_mutually_exclusive_group(), parser.add_mutually_exclusive_group(), parser.add_argument
    size.add_argument("--quick", dest="size", action="store_const", const="quick", help="a few tiny cases, in seconds")
    size.add_argument("--full", dest="size", action="store_const", const="full", help="the paper's sizes and limits")
    add("--out", type=Path, metavar="DIR", help="default: figures/, or a subfolder of it for non-default settings")
    add("--jobs", type=int, metavar="N", help="processes for untimed cases (default: all); timed ones run one by one")
    add("--scheduler", metavar="ADDRESS", help="run untimed cases on this Dask scheduler's workers")
    add("--seed", type=int, default=0, help="of the synthetic data and the splits (default: 0)")
    add("--time-limit", type=float, metavar="SECONDS", help="cut a timed solve after this long")
    add("--pdf", action="store_true", help="write figures as PDF too")
    add("--latex", action="store_true", help="write tables as booktabs LaTeX too")
    add("--methods", metavar="A,B", help="run only these methods")
    add("--set", dest="overrides", action="append", default=[], metavar="NAME=VALUE[,VALUE]", help="change a setting")
    reuse.add_argument("--redraw", action="store_true", help="draw from the saved JSON, without solving")
    reuse.add_argument("--fresh", action="store_true", help="do not resume an interrupted run")


@contextmanager
def _workers(scheduler: str | None, parser: ArgumentParser) -> Iterator[None]:
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        parser.error("--scheduler needs Dask: pip install 'sievekit[dask]'")
    try:
        client = Client(scheduler)
    except (OSError, ValueError) as error:
        parser.error(f"--scheduler {scheduler} cannot be reached: {error}")
    with client, parallel_config(backend="dask"):
        yield


def run(experiments: Sequence[Experiment], arguments: Namespace, parser: ArgumentParser) -> int:
    """Reproduce each experiment, print the files written, and return the exit status."""
    try:
        options = Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})
    except ValueError as error:
        parser.error(str(error))
    for experiment in experiments:
        try:
            experiment.settings(options)
        except ValueError as error:
            parser.error(f"{experiment.name}: {error}")
    solved: Solved = {}
    failures = []
    try:
        with _workers(arguments.scheduler, parser):
            for experiment in experiments:
                try:
                    written = reproduce(experiment, options, solved)
                    print(*written, written[0].with_suffix(".csv"), sep="\n", flush=True)
                except Exception as error:  # one failure must not cost a long run its other experiments
                    if not isinstance(error, OutputError | OSError | MemoryError):
                        traceback.print_exc()
                    failures.append(f"{experiment.name} failed: {error}")
    except KeyboardInterrupt:
        print("Interrupted. Finished cases are kept, and the same command resumes.", file=sys.stderr)
        return 130
    finally:
        for failure in failures:
            print(failure, file=sys.stderr)
    return 1 if failures else 0


def main(experiment: Experiment) -> None:
    """Be the command line of one script."""
    spell_out_symbols()
    parser = ArgumentParser(description=experiment.title)
    add_flags(parser)
    sys.exit(run([experiment], parser.parse_args(), parser))
