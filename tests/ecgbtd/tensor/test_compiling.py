import os
import subprocess
import sys

import numba

from ecgbtd.tensor import when_compiling
from ecgbtd.tensor.compiled import compiled

LOOP = "from ecgbtd.tensor.compiled import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_numba_is_imported_only_by_solvers_that_compile():
    code = (
        "import sys, numpy, ecgbtd.tensor.hankel; from ecgbtd import tensor;"
        "tensor.btd_irls(numpy.ones((3, 3, 2)), gamma=1e-3); print('numba' in sys.modules)"
    )
    assert python(code) == ["False"]


def test_only_the_first_run_is_told_of_compiling(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    code = (
        "import loop; from ecgbtd.tensor import when_compiling\n"
        "with when_compiling(lambda: print('compiling')): print(loop.twice(1), loop.twice(1.5))"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    assert python(code, **options) == ["compiling", "2", "3.0"]
    assert python(code, **options) == ["2", "3.0"]


def test_other_peoples_loops_are_not_announced():
    told = []
    with when_compiling(lambda: told.append(True)):
        assert numba.njit(lambda x: x + 1)(1) == 2
    assert not told


def test_loops_run_where_no_cache_can_be_kept():
    # numba finds no folder for code without a file, as for a read-only install with no home.
    namespace = {}
    exec("def twice(x):\n    return 2 * x", namespace)
    assert compiled(namespace["twice"])(21) == 42
