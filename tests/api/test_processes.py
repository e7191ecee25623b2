"""Threads, forks, workers, fresh interpreters and interrupts."""

import _thread
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from estimator_cases import MODELS, Case
from joblib import cpu_count
from sklearn.exceptions import ConvergenceWarning

import sievekit as sk

CASES = [Case.of(model) for model in MODELS]


def fit_case(index):
    return CASES[index].fit().coef_


def assert_serial(answers, serial):
    for answer, expected in zip(answers, serial, strict=True):
        np.testing.assert_allclose(answer, expected, atol=1e-12)


def test_four_threads_give_the_serial_answer():
    jobs = np.repeat(np.arange(len(CASES)), 4)
    with ThreadPoolExecutor(4) as pool:
        assert_serial(list(pool.map(fit_case, jobs)), map(fit_case, jobs))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_pool_after_a_fit():
    serial = [fit_case(index) for index in range(len(CASES))]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert_serial(pool.map_async(fit_case, range(len(CASES))).get(timeout=120), serial)


def test_workers_give_the_serial_scores_and_their_warning_and_share_the_cores(monkeypatch):
    def blas_threads(model, X, y):
        from threadpoolctl import threadpool_info

        return max(pool["num_threads"] for pool in threadpool_info())

    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    case = Case.of(sk.MultiTaskLasso())
    np.testing.assert_allclose(case.search(n_jobs=2).scores_, case.search().scores_)
    assert case.search(n_jobs=2, n_values=1, scoring=blas_threads).scores_.max() <= max(1, cpu_count() // 2)
    with pytest.warns(ConvergenceWarning) as caught:
        case.set(max_iter=1).search(n_jobs=2)
    assert any("PathCV" in str(each.message) for each in caught)


def test_ctrl_c_stops_a_long_solve_and_the_model_still_fits():
    case = Case.of(sk.Lasso(1e-9, tol=0.0, solver="fista", max_iter=2_000_000), n_features=400)
    case.set(alpha=0.1, tol=1e-3).fit()  # so that the interrupt meets the solver, not the compiler
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    timer = threading.Timer(0.2, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        try:
            case.model.fit(case.X, case.y)
        finally:
            timer.cancel()
    assert not hasattr(case.model, "coef_")
    assert case.model.set_params(alpha=0.1, tol=1e-6, solver="auto").fit(case.X, case.y).converged_


def python(script, folder, **variables):
    environment = {name: value for name, value in (os.environ | variables).items() if value is not None}
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_thread_can_go_on_solving_after_the_main_script_has_ended(tmp_path):
    script = """
import threading
from sievekit.core import threads
threads.thread_count = lambda: 2
threading.Thread(target=lambda: (threading.main_thread().join(), threads.in_parallel(print, 4, 1e9))).start()
"""
    assert python(script, tmp_path).splitlines() == ["0 2", "2 4"]


def test_a_second_process_compiles_nothing(tmp_path):
    for case in CASES:
        case.fit()
    script = """
import sys
import zipfile
from numba.core.event import install_recorder
with install_recorder("numba:compile") as compiled:
    import sievekit
    assert "matplotlib" not in sys.modules and "pooch" not in sys.modules
    kernels = [k for name, m in sys.modules.items() if ".kernels." in name for k in vars(m).values()]
    assert any(hasattr(k, "signatures") for k in kernels)
    assert not any(getattr(k, "signatures", ()) for k in kernels)
    from estimator_cases import MODELS, Case
    for model in MODELS:
        Case.of(model).fit()
print(sorted({event.data["dispatcher"].__name__ for _, event in compiled.buffer}))
"""
    search_path = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    assert python(script, tmp_path, PYTHONPATH=search_path) == "[]"


def test_an_install_with_nowhere_to_write(tmp_path):
    package, skip = tmp_path / "sievekit", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(sk.__file__).parent, package, ignore=skip)
    for name in ("core", "models", "paths"):
        shutil.copytree(sys.modules[f"sievekit.{name}"].__path__[0], package / name, ignore=skip, dirs_exist_ok=True)
    # Permissions do not bind root, but nobody can make a folder where a file stands.
    for blocked in [tmp_path / "home", *[path.parent / "__pycache__" for path in package.rglob("__init__.py")]]:
        blocked.touch()
    before = sorted(tmp_path.rglob("*"))
    script = """
import os, sievekit
from sievekit.core.kernels import rows
assert rows.__file__.startswith(os.getcwd())
print(round(sievekit.Lasso(0.5, solver="fista").fit([[-1.0], [1.0]], [-2.0, 2.0]).coef_[0], 2))
"""
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": None, "NUMBA_CACHE_DIR": None}
    assert python(script, tmp_path, **home) == "1.5" and sorted(tmp_path.rglob("*")) == before


def test_a_first_fit_from_a_zip_with_no_writable_home(tmp_path):
    archive = tmp_path / "sievekit.zip"
    with zipfile.ZipFile(archive, "w") as out:
        for part in ("", "core", "models", "paths"):
            root = Path(sys.modules[f"sievekit.{part}".rstrip(".")].__file__).parent
            for file in root.rglob("*.py"):
                out.write(file, Path("sievekit", part, file.relative_to(root)))
    script = """
import sievekit
assert ".zip" in sievekit.__file__
print(round(sievekit.Lasso(0.5, solver="fista").fit([[-1.0], [1.0]], [-2.0, 2.0]).coef_[0], 2))
"""
    home = {"HOME": str(archive / "home"), "XDG_CACHE_HOME": None, "NUMBA_CACHE_DIR": None}  # under a file
    assert python(script, tmp_path, PYTHONPATH=str(archive), **home) == "1.5"


def test_the_command_writes_to_a_windows_pipe(tmp_path):
    script = "from sievekit.cli import main; main(['list'])"
    assert "l1,inf" in python(script, tmp_path, PYTHONIOENCODING="cp1252", PYTHONUTF8="0")
