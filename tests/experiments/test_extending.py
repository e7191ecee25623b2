"""What a researcher does with the bench: other methods and settings, results as data, and races of their own."""

import csv
import importlib.util
import re
import shutil
import sys
from base64 import b64decode
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sievekit as sk
from sievekit import cli
from sievekit.core import Certificate, Point, Problem, RelativeKKT, solve
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1
from sievekit.core.solvers import DualNewton, ProximalGradient
from sievekit.experiments import papers
from sievekit.experiments.harness import Options, Report, catalogue, race, reproduce, runner
from sievekit.experiments.harness.convergence import follow
from sievekit.experiments.harness.latex import as_latex
from sievekit.experiments.harness.render import render
from sievekit.experiments.harness.timing import Method
from sievekit.experiments.papers import l1inf, l21, msmtfl_prediction

FIGURES = Path(__file__).parents[2] / "figures"


@pytest.fixture(autouse=True)
def figures(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "default_folder", lambda: tmp_path)
    monkeypatch.setenv("SIEVEKIT_DATA", str(tmp_path / "data"))


def read(path):
    with open(path.with_suffix(".csv"), encoding="utf-8") as file:
        return list(csv.DictReader(file))


def cells(path):
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if line.startswith("|")]
    return [cell.strip() for line in lines for cell in line.split("|")[1:-1]]


@pytest.mark.parametrize("name", [name for name in catalogue.names() if name.startswith("table")])
def test_committed_tables_are_views_of_their_numbers(name, tmp_path):
    shutil.copy(FIGURES / f"{name}.json", tmp_path)
    text, latex = reproduce(catalogue.load(name), Options(redraw=True, latex=True))
    for suffix in ".md", ".csv":
        assert text.with_suffix(suffix).read_bytes() == (FIGURES / f"{name}{suffix}").read_bytes()
    assert not [cell for cell in cells(text) if re.match(r"[≥≤ *]*\d[\d.,e+-]*[^\d.,e+-].*\d", cell)]
    assert all(line.isascii() for line in latex.read_text(encoding="utf-8").splitlines() if not line.startswith("%"))


def test_the_committed_figure_1_is_current_so_that_a_rerun_leaves_it_alone(tmp_path):
    saved, picture = (Path(shutil.copy(FIGURES / f"fig1_msmtfl{suffix}", tmp_path)) for suffix in (".json", ".png"))
    render(catalogue.load("fig1_msmtfl"), Report.load(saved), saved, Options())
    is_unchanged = picture.read_bytes() == (FIGURES / picture.name).read_bytes()
    assert is_unchanged, "Its script changed. Run: sievekit reproduce fig1_msmtfl --redraw"


def test_latex_has_the_same_cells():
    latex = as_latex("Text\n\n| λ_max | a\\|b |\n| --- | --- |\n| **1** | ≥ 2 *cut* |\n").splitlines()
    assert latex[1] == "% Text" and latex[3:] == [
        r"\begin{tabular}{lr}",
        r"\toprule",
        r"$\lambda$\_max & a$|$b \\",
        r"\midrule",
        r"\textbf{1} & $\geq$ 2 \emph{cut} \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]
    long = as_latex("| a |\n| --- |\n" + "| 1 |\n" * 60).splitlines()
    assert (long[1], long[5], long[-1]) == (r"\begin{longtable}{l}", r"\endhead", r"\end{longtable}")


FISTA = '"mine": Method(ProximalGradient(restart=True), 500),'
L21_FISTA = '"mine": (Method(ProximalGradient(restart=True), 500), lambda rho, z: L21(rho)),'


@pytest.mark.parametrize(
    ("paper", "script", "line"),
    [
        ("gcnir", "table1_gcnir", FISTA),
        ("l1inf", "table1_2_l1inf", FISTA),
        ("l21", "table1_l21", L21_FISTA),
        ("l21", "table2_l21", L21_FISTA),
        ("l21", "table3_l21", L21_FISTA),
        ("logistic", "table1_logistic", FISTA),
        ("logistic", "table2_logistic", FISTA),
        ("msmtfl", "fig2_3_msmtfl", '"mine": Model(L21, MultiTaskLasso),'),
        ("msmtfl", "table2_msmtfl", '"mine": Model(L21, MultiTaskLasso),'),
    ],
)
def test_a_new_method_is_one_line(paper, script, line, monkeypatch):
    def run_anew(name, edit):
        spec = importlib.util.find_spec(f"sievekit.experiments.{name}")
        module = importlib.util.module_from_spec(spec)
        module.ProximalGradient = ProximalGradient
        exec(edit(Path(spec.origin).read_text(encoding="utf-8")), vars(module))
        return module

    Xs, ys, _ = sk.datasets.make_gaussian_tasks(4, 600, 6, seed=0)
    tasks = sk.datasets.MultiTaskDataset(
        name="made up", X=np.vstack(Xs), y=np.concatenate(ys), task=np.repeat(range(4), 600)
    )
    for loader in "load_school", "load_letter", "load_isolet":
        monkeypatch.setattr(sk.datasets, loader, lambda: tasks)
    settings = catalogue.load(script).default
    usual = settings.get("method") or settings["methods"]
    edited = run_anew(f"papers.{paper}", lambda text: re.sub(r"\nMETHODS\b.* = \{", rf"\g<0>{line}", text))
    monkeypatch.setattr(papers, paper, edited)
    monkeypatch.setitem(sys.modules, edited.__name__, edited)
    for importer in "msmtfl_panels", "msmtfl_prediction":
        monkeypatch.setattr(papers, importer, run_anew(f"papers.{importer}", str), raising=False)
    numbers, view = reproduce(run_anew(script, str).EXPERIMENT, Options("quick"))
    (new,) = {row["method"] for row in read(numbers)} - set(usual)
    assert new.endswith("mine") and not any(row.get("paper_seconds") for row in read(numbers) if row["method"] == new)
    assert view.suffix == ".png" or (new in cells(view) and f"{new}, paper" not in cells(view))


def test_chosen_methods_and_settings_go_to_their_own_folder(tmp_path):
    flags = ["--methods", "APG,ADMM", "--set", "k=0.1", "--set", "omega=0.5,0.9"]
    assert cli.main(["reproduce", "table1_gcnir", *flags]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["custom"]
    rows = read(tmp_path / "custom/table1_gcnir")
    assert [(row["omega"], row["method"]) for row in rows] == [(w, m) for w in ("0.5", "0.9") for m in ("APG", "ADMM")]
    assert "## Time ÷ APG's" in (tmp_path / "custom/table1_gcnir.md").read_text(encoding="utf-8")


def test_a_changed_setting_without_a_column_is_stated(tmp_path):
    options = Options("quick", methods="SSNAL", overrides=["newton_limit=7", "omega=0.5"])
    _, view = reproduce(catalogue.load("table1_gcnir"), options)
    assert "the script runs, but with newton_limit = 7; seed 0" in view.read_text(encoding="utf-8")


def test_settings_that_would_mislabel_a_run_are_refused(monkeypatch):
    tiny = sk.datasets.MultiTaskDataset("made up", np.eye(4), np.ones(4), np.array([0, 0, 1, 1]))
    monkeypatch.setattr(sk.datasets, "load_letter", lambda: tiny)
    with pytest.raises(ValueError, match="5 samples are asked for, but letter has 4"):
        l21.load("letter", 5)
    with pytest.raises(ValueError, match="must exceed the paper's"):
        l1inf.solve("random 0.2", 1e-3, "ADMM", [0.03], 1.0)
    with pytest.raises(ValueError, match="between 0 and 1"):
        msmtfl_prediction.training_rows(tiny.task, 1.5, np.random.default_rng(0))


def test_names_may_hold_commas_and_settings_may_be_nested():
    options = Options(methods="CapL1,L1,2,CapL1,L2", overrides=["grid.theta=250,0.5", "split=3"])
    settings = catalogue.load("table2_msmtfl").settings(options)
    assert settings["method"] == ["CapL1", "L1,2", "CapL1,L2"]
    assert settings["grid"]["theta"] == [250, 0.5] and settings["split"] == [3]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["table1_gcnir", "--methods", "SSNAL,APGG"], "no method 'APGG'. Choose from: SSNAL; "),
        (["fig1_msmtfl", "--methods", "Lasso"], "no methods to choose"),
        (["table1_gcnir", "--set", "omga=1"], "no setting 'omga'"),
        (["table1_gcnir", "--set", "omega"], "NAME=VALUE"),
        (["table1_gcnir", "--set", "omega.k=1"], "no part 'k'"),
        (["table1_gcnir", "--set", "omega=big"], "such as 0.6"),
        (["table1_gcnir", "--set", "omega=NaN"], "such as 0.6"),
        (["table1_gcnir", "--set", "time_limit=0"], "such as 10800"),
        (["table1_gcnir", "--set", "seed=-1"], "such as 0"),
        (["table3_5_gcnir", "--set", "strategy=P9"], "no strategy 'P9'. Choose from: P1; P2; P3."),
        (["table3_5_gcnir", "--set", "level=2"], "no level 2"),
        (["table1_l21", "--set", "data=letter"], "Choose from: school."),
        (["fig1_msmtfl", "--set", "shape=[3,4]"], "such as [15, 40, 250, 0.01]"),
        (["fig1_msmtfl", "--set", "n_stages=2.5"], "such as 10"),
        (["fig1_msmtfl", "--set", "n_stages=2,3"], "one value"),
    ],
)
def test_bad_choices_are_named_before_any_work(flags, message, capsys, tmp_path):
    with pytest.raises(SystemExit, match="2"):
        cli.main(["reproduce", *flags])
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("drift", "is_clean"), [(1e-6, True), (1e-3, False)])
def test_another_machines_rounding_leaves_the_files_alone(drift, is_clean, tmp_path, monkeypatch):
    experiment = catalogue.load("fig2_l21")

    def drifted(**case):
        row = experiment.solve(**case)
        return row | {"projections": row["projections"] * (1.0 + 4.0 * drift)}

    reproduce(experiment, Options(jobs=1))
    with open(tmp_path / "fig2_l21.png", "ab") as picture:
        picture.write(b"as another Matplotlib might")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(runner, "hardware", lambda: {"processor": "another"})
    reproduce(replace(experiment, solve=drifted), Options(jobs=1))
    assert [path.read_bytes() == content for path, content in before.items()] == [is_clean] * 3


X, y, _ = sk.datasets.make_correlated_regression(40, 600, n_nonzero=8, seed=0)


def test_a_sieves_inner_iterates_are_measured_on_the_whole_problem():
    problem, method = Problem(X, Squared(y), L1(0.1 * np.abs(y @ X).max())), Method(DualNewton()).sieved()
    row = follow(lambda: problem, method, RelativeKKT(1e-9), 60.0)
    curve = dict(zip(row["trace"]["iterations"], row["trace"]["residuals"], strict=True))
    rounds = solve(problem, method.solver, RelativeKKT(1e-9), trace=True).trace[1:]
    assert list(curve) == list(range(1, row["iterations"] + 1)) and len(curve) > len(rounds) > 1
    for steps in 2, rounds[0].iteration + 1:
        cut = solve(problem, method.solver, RelativeKKT(1e-9), max_iter=steps)
        assert curve[steps] == pytest.approx(RelativeKKT().measure(Point(problem, cut.coef), None), rel=1e-6)


def test_a_race_on_an_estimator_or_a_problem():
    model = sk.Lasso(0.2, standardize=True)
    table, figure = race(model, {"default": "auto", "mine": ProximalGradient(restart=True)}, X, y)
    assert not hasattr(model, "coef_") and "| mine |" in str(table)
    assert [row["objective"] for row in table] == pytest.approx([model.fit(X, y).objective_] * 2, rel=2e-6)
    assert [line.get_ydata()[-1] <= 1e-6 for line in figure.axes[1].lines] == [True, True]
    problem = Problem(X, Squared(y), L1(5.0))
    result = race(problem, ["cd"], tol=1e-9)
    (row,), shown = result.table, result._repr_markdown_()
    assert shown.startswith(str(result.table)) and b64decode(shown.partition("base64,")[2][:-1]).startswith(b"\x89PNG")
    assert row["objective"] == pytest.approx(solve(problem, stop=Certificate(1e-9)).objective, rel=1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((sk.Lasso(), ["cd"]), "needs data"),
        ((sk.Lasso(), "cd", X, y), "list of names"),
        ((sk.Lasso(), ["cdd"], X, y), "solver must be one of"),
        ((sk.FusedLasso(), ["cd"], X, y), "cannot take this model"),
        ((sk.SparseRegressor(penalty="mcp"), ["cd"], X, y), "not a convex"),
        ((Problem(X, Squared(y), L1(1.0)), ["cd"], X, y), "holds its own data"),
    ],
)
def test_a_race_that_cannot_be_run_says_why(arguments, message):
    with pytest.raises(ValueError, match=message):
        race(*arguments)
