"""Running an experiment's cases, keeping each as it ends, and choosing where the output goes."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from zlib import crc32

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from sievekit.datasets import DatasetNotFoundError

from .data import forget_data, how_to_get
from .experiment import Experiment, Options
from .files import OutputError, Row, agree, plain, read_json, write_json
from .render import render
from .report import Report, hardware, versions
from .timing import without_compiling

#: The finished cases of earlier experiments, by the function that solved them and their settings.
Solved = dict[Callable[..., Row], dict[str, Row]]


def reproduce(experiment: Experiment, options: Options, solved: Solved | None = None) -> list[Path]:
    """Run an experiment, or the rest of an interrupted one, and return its JSON file and its table or figure.

    NAME.csv is written beside them. Pass the same `solved` dict to several calls, and the cases that they share are
    solved once.
    """
    settings = plain(experiment.settings(options))
    standard = options.size == "default" and not options.is_changed and settings == plain(experiment.default)
    path = _report_path(experiment.name, options, standard)
    if options.redraw:
        return render(experiment, Report.load(path), path, options)

    progress = path.with_suffix(f".{crc32(_key(settings).encode()):08x}.progress.json")
    cases = experiment.cases(settings)
    finished = {} if solved is None else solved.setdefault(experiment.solve, {})
    if progress.exists() and not options.fresh:
        finished.update(_resume(progress))
    try:
        outcomes = _solve_all(experiment, options, cases, finished, progress)
    finally:
        forget_data()
    rows = [
        {axis: case[axis] for axis in experiment.over} | plain(outcomes[_key(case)], experiment.digits)
        for case in cases
    ]
    absent, rows = [row for row in rows if "how_to_get" in row], [row for row in rows if "how_to_get" not in row]
    about = experiment.name, experiment.title, options.size, standard, options.seed, settings
    report = Report(*about, versions(), hardware(), absent, rows)
    if (kept := _standard_report(path)) and _lacking(report) > _lacking(kept):  # it had data that we lack
        path = path.parent / "partial" / path.name
    if kept and not experiment.timed and _repeats(report, kept, experiment.digits):
        report = kept  # another machine's rounding and versions are no news
    else:
        report.save(path)
    written = render(experiment, report, path, options)
    progress.unlink(missing_ok=True)
    return [path, *written]


def _lacking(report: Report) -> int:
    """How many data files were missing, however many cases needed each."""
    return len({row["how_to_get"] for row in report.absent})


def _repeats(report: Report, kept: Report, digits: int) -> bool:
    same_run = (report.title, report.settings, report.absent) == (kept.title, kept.settings, kept.absent)
    return same_run and agree(report.rows, kept.rows, digits)


def default_folder() -> Path:
    """The checkout's figures/, or ./figures for an installed package."""
    root = Path(__file__).resolve().parents[2]
    return root / "figures" if (root / "pyproject.toml").is_file() else Path("figures")


def _report_path(name: str, options: Options, standard: bool) -> Path:
    """Other runs step aside, into a subfolder, from where a standard run's output is or belongs."""
    path = (options.out or default_folder()) / f"{name}.json"
    if standard or not (path.parent.resolve() == default_folder().resolve() or _standard_report(path)):
        return path
    return path.parent / ("custom" if options.size == "default" or options.is_changed else options.size) / path.name


def _standard_report(path: Path) -> Report | None:
    with suppress(OutputError):
        report = Report.load(path)
        return report if report.standard else None
    return None


def _key(case: Row) -> str:
    return json.dumps(case, sort_keys=True)


def _resume(progress: Path) -> dict[str, Row]:
    content = read_json(progress, "Pass --fresh to start again.")
    if content.get("versions") != versions():  # one report must not mix them
        return {}
    return {_key(row["case"]): row["outcome"] for row in content["rows"]}


def _solve_all(
    experiment: Experiment, options: Options, cases: list[Row], finished: dict[str, Row], progress: Path
) -> dict[str, Row]:
    pending, outcomes, fields = [case for case in cases if _key(case) not in finished], {}, {"versions": versions()}
    progress.parent.mkdir(parents=True, exist_ok=True)  # a folder that cannot be made fails before the work
    done, quiet = len(cases) - len(pending), sys.stderr is None
    with tqdm(desc=experiment.name, total=len(cases), initial=done, unit="case", disable=quiet) as bar:
        for key, outcome in (_one_by_one if experiment.timed else _in_parallel)(experiment, options, pending):
            outcomes[key] = outcome
            if "how_to_get" not in outcome:
                finished[key] = outcome
                rows = [{"case": json.loads(done), "outcome": numbers} for done, numbers in finished.items()]
                write_json(progress, fields, rows)
            bar.update()
    return finished | outcomes


def _attempt(solve: Callable[..., Row], case: Row) -> tuple[str, Row]:
    try:
        return _key(case), plain(solve(**case))
    except DatasetNotFoundError as error:
        return _key(case), {"how_to_get": how_to_get(error)}


def _one_by_one(experiment: Experiment, options: Options, cases: list[Row]) -> Iterator[tuple[str, Row]]:
    if cases and options.size != "quick":  # the quick cases are the warm-up
        for case in experiment.cases(plain(experiment.settings(Options("quick")))):
            _attempt(experiment.solve, case)
    for case in cases:
        yield without_compiling(partial(_attempt, experiment.solve, case))


def _attempt_on_one_thread(solve: Callable[..., Row], case: Row) -> tuple[str, Row]:
    """BLAS rounds differently on more threads, and the numbers must not depend on --jobs."""
    with threadpool_limits(1):
        return _attempt(solve, case)


def _in_parallel(experiment: Experiment, options: Options, cases: list[Row]) -> Iterator[tuple[str, Row]]:
    jobs = options.jobs or (1 if options.size == "quick" else -1)  # workers take longer to start than a quick run
    with threadpool_limits(1):  # workers that are threads of this process must not restore more
        parallel = Parallel(n_jobs=jobs, return_as="generator_unordered")
        yield from parallel(delayed(_attempt_on_one_thread)(experiment.solve, case) for case in cases)
