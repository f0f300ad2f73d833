"""The kernels run whatever state their cache is in.

Root ignores permissions, so a folder is made unusable by putting a file in its place, and a disk full by a size limit.
"""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.builders import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sets the home folder and file sizes as POSIX does")

KERNEL = "from compiling import compiled\n\n@compiled()\ndef scaled(x):\n    return {factor} * x\n"
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"


def python(folder, *arguments, home="home"):
    ours = ("NUMBA_", "XDG_", "HOME", "PYTHONPATH")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    environment |= {"PYTHONDONTWRITEBYTECODE": "1", "TMPDIR": str(folder / "temp")}
    if home:
        environment["HOME"] = str(folder / home)
    (folder / "temp").mkdir(exist_ok=True)
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert list((folder / "temp").iterdir()) == []
    return done.stdout


@pytest.fixture
def folder(tmp_path):
    """A small kernel beside the decorator, which starts far sooner than all of Floodcore."""
    shutil.copy(ROOT / "floodcore/compiling.py", tmp_path)
    (tmp_path / "kernel.py").write_text(KERNEL.format(factor=2))
    return tmp_path


def run(folder, *, before="", after="", home="home"):
    """The kernel's answer for 21, and whether it came from the cache."""
    code = f"{before}\nfrom kernel import scaled\n{after}\nprint(scaled(21), len(scaled.stats.cache_hits))"
    answer, hits = python(folder, "-c", code, home=home).split()
    return int(answer), hits == "1"


def test_commands_work_with_nowhere_to_cache(tmp_path, cli):
    shutil.copytree(ROOT / "floodcore", tmp_path / "floodcore", ignore=shutil.ignore_patterns("__pycache__"))
    for package in (tmp_path / "floodcore").rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert "Usage" in python(tmp_path, "-m", "floodcore", "--help")
    # The paper's case has a table of times, so it compiles the least.
    plan = ["dispatch", str(ROOT / "data/futian"), "--json"]
    assert json.loads(python(tmp_path, "-m", "floodcore", *plan)) == cli(*plan)[1]
    assert list(tmp_path.rglob("*.nb?")) == []


@pytest.mark.parametrize(("module", "told"), [("floodcore.kernel", [1, 0]), ("somebody_else", [0, 0])])
def test_compiling_is_announced_once_and_loading_never(folder, module, told):
    (folder / "kernel.py").write_text(KERNEL.format(factor=2).replace("@c", f"__name__ = '{module}'\n@c"))
    code = (
        "import logging, sys; logging.basicConfig(stream=sys.stdout)\n"
        f"import kernel; sys.modules['{module}'] = kernel; kernel.scaled(1), kernel.scaled(1.5)"
    )
    assert [python(folder, "-c", code).count("Compiling") for _ in told] == told


def test_no_kernel_goes_round_the_decorator():
    sources = (ROOT / "floodcore").rglob("*.py")
    assert [file.name for file in sources if "from numba" in file.read_text("utf-8")] == ["compiling.py"]


def test_a_read_only_install_caches_in_the_home_folder(folder):
    (folder / "__pycache__").touch()
    assert [run(folder), run(folder)] == [(42, False), (42, True)]
    assert list((folder / "home").rglob("*.nbc"))


def test_a_user_with_no_home_caches_nothing_in_the_working_folder(folder):
    (folder / "__pycache__").touch()
    assert run(folder, before="import pwd; pwd.getpwuid = {}.__getitem__", home=None) == (42, False)
    assert not (folder / "~").exists()


def test_a_cache_folder_that_is_lost_after_the_start(folder):
    assert run(folder, after="import os; os.rmdir('__pycache__'); open('__pycache__', 'w').close()") == (42, False)


def test_a_full_disk_during_an_upgrade_does_not_bring_back_the_old_code(folder):
    assert run(folder) == (42, False)
    (index,), (code,) = folder.rglob("*.nbi"), folder.rglob("*.nbc")
    assert index.stat().st_size < 3000 < code.stat().st_size
    (folder / "kernel.py").write_text(KERNEL.format(factor=10))
    assert [run(folder, after=FULL_DISK), run(folder)] == [(210, False), (210, False)]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbc", lambda content: content[:100]),
        ("*.nbc", lambda content: content[:500] + bytes(500) + content[1000:]),
    ],
    ids=["empty index", "code cut short", "hole in the code"],
)
def test_a_damaged_cache_is_made_again(folder, pattern, damage):
    run(folder)
    (file,) = folder.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [run(folder), run(folder)] == [(42, False), (42, True)]


def test_a_kernel_is_compiled_again_when_one_that_it_imports_changes(folder):
    inner = "from compiling import inner\n\n@inner()\ndef factor(x):\n    return {}\n"
    (folder / "kernel.py").write_text("from other import factor\n" + KERNEL.format(factor="factor(x)"))
    (folder / "other.py").write_text(inner.format(2))
    assert [run(folder), run(folder)] == [(42, False), (42, True)]
    (folder / "other.py").write_text(inner.format(10))
    assert run(folder) == (210, False)
