"""Whatever becomes of Numba's cache, a kernel runs, and runs its own code."""

import errno
import fcntl
import os
import resource
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from bbob_noisy_es.support import kernels
from bbob_noisy_es.support.kernel_cache import KernelFile

SOURCE = """
from bbob_noisy_es.support.kernels import kernel
FACTOR = {}
@kernel
def scaled(x: float):
    return FACTOR / x
"""


@pytest.fixture
def imported(monkeypatch):
    """Installs a release of a kernel, and imports it as a new process would."""
    monkeypatch.setattr(kernels, "_LOADERS", [])
    monkeypatch.setattr(kernels, "compiled", [])
    monkeypatch.setattr(KernelFile, "patience", 0.1)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setitem(sys.modules, "release", kernels)  # Numba imports a cached kernel's module

    def install(factor=2):
        (path := Path("release.py").absolute()).write_text(SOURCE.format(factor))
        return runpy.run_path(str(path), run_name="release")["scaled"]

    return install


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]]
)
def test_a_damaged_file_is_compiled_again_once(imported, damage):
    imported()(1.0)
    (file,) = Path("__pycache__").glob("*.nb?")
    file.write_bytes(damage(file.read_bytes()))
    assert [imported()(1.0) for _ in range(2)] == [2, 2] and len(kernels.compiled) == 2


def test_an_upgrade_under_an_open_process_leaves_no_old_code(imported):
    old, new = imported(2), imported(3)
    assert (old(1.0), new(1.0), imported(3)(1.0)) == (2, 3, 3) and len(kernels.compiled) == 2


def test_a_write_that_fails_leaves_no_old_code(imported):
    imported(2)(1.0)
    new, limits = imported(3), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))
    try:
        found = new(1.0)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (found, imported(3)(1.0)) == (3, 3) and len(kernels.compiled) == 3


@pytest.mark.parametrize("fault", [errno.EACCES, errno.ENOLCK, errno.ENOSYS, "held"])
def test_the_cache_works_without_its_lock(imported, monkeypatch, fault):
    def refuse(*arguments, **keywords):
        raise OSError(fault, os.strerror(fault))

    def open_all_but_the_lock(path, *arguments, real=os.open, **keywords):
        return (refuse if str(path).endswith(".lock") else real)(path, *arguments, **keywords)

    other = FileLock("__pycache__/kernels.lock")
    if fault == "held":
        other.acquire()
    elif fault == errno.EACCES:  # as when another user owns it, which would not stop root
        monkeypatch.setattr(os, "open", open_all_but_the_lock)
    else:
        monkeypatch.setattr(fcntl, "flock", refuse)
    assert [imported()(1.0) for _ in range(2)] == [2, 2] and len(kernels.compiled) == 1


def test_numba_disable_jit_holds_for_the_users_code_alone():
    code = SOURCE.format(2) + "import numba\nprint(scaled(0.0), numba.njit(kernel) is kernel)"
    Path("script.py").write_text(code)
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "script.py"], env=env) == b"inf True\n"
