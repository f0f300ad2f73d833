"""What is imported, and when. Each case needs a new interpreter, since this one has imported everything."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import floodcore
from floodcore.cli import options
from floodcore.files.scenario.load import EXAMPLE_NAMES
from floodcore.routing.search import ALGORITHMS
from tests.builders import ROOT

RUN = """
import contextlib, io, json, sys
from floodcore.cli.main import app, main

def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main(arguments)
        except SystemExit as stopped:
            assert stopped.code == 0 and printed.getvalue(), arguments
"""


def imported_by(code):
    script = f"{RUN}\n{code}\nprint(json.dumps(list(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(json.loads(done.stdout))


def test_help_imports_none_of_the_engine():
    modules = imported_by(
        "from typer.main import get_command\n"
        "run('--help')\n"
        "for command in get_command(app).commands: run(command, '--help')"
    )
    ours = {name for name in modules if name.startswith(("floodcore.", "dashboard"))}
    assert {name for name in ours if not name.startswith("floodcore.cli")} == {"floodcore.errors", "floodcore.moved"}
    assert modules.isdisjoint({"numpy", "pandas", "numba", "rich", "streamlit"})


def test_help_names_what_the_engine_has():
    assert (EXAMPLE_NAMES[0], ", ".join(ALGORITHMS)) == (options.FIRST_EXAMPLE, options.ALGORITHM_NAMES)


def test_commands_import_only_the_libraries_that_they_use():
    modules = imported_by(
        "run('check', 'futian')\n"
        "run('route', 'futian', '--from', '114.03,22.53', '--to', '114.07,22.55')\n"
        "assert 'highspy' not in sys.modules\n"
        "run('dispatch', 'futian')"
    )
    assert modules.isdisjoint({"plotly", "folium", "pulp", "streamlit", "jinja2", "loky", "rasterio"})


def test_a_bare_import_still_reaches_every_name_and_module():
    modules = imported_by(
        "import floodcore, pickle\n"
        "assert {*floodcore.__all__, 'routing', 'travel'} <= set(dir(floodcore))\n"
        "assert 'blockers' in dir(floodcore.routing) and not hasattr(floodcore, 'no_such_name')\n"
        "assert 'numpy' not in sys.modules\n"
        "assert floodcore.views.palette.ALERT and not hasattr(floodcore.views, 'no_such_name')\n"
        "assert floodcore.files.load.load_scenario is floodcore.load_scenario\n"
        "assert floodcore.files.roads.read_roads is floodcore.files.roads.read.read_roads\n"
        "assert floodcore.dispatch.solvers.small is floodcore.dispatch.small\n"
        "from floodcore import *\n"
        "assert pickle.loads(pickle.dumps(sweep)) is floodcore.analysis.sweep.sweep"
    )
    assert "floodcore.views.explore" in modules


def test_type_checkers_see_the_names_that_programs_get():
    tree = ast.parse(Path(floodcore.__file__).read_text("utf-8"))
    for_checkers = next(node for node in tree.body if isinstance(node, ast.If))
    declared = {name.name: line.module for line in for_checkers.body for name in line.names}
    assert declared == {name: getattr(floodcore, name).__module__ for name in floodcore.__all__}


def test_no_job_needs_a_kernel_that_preparing_left_out():
    imported_by(
        """
import gc, floodcore as fc
from floodcore.documents.report import report_html
from floodcore.routing.search import ALGORITHMS
from numba.core.registry import CPUDispatcher

def kernels():
    return {(one.py_func, form) for one in gc.get_objects() if type(one) is CPUDispatcher for form in one.signatures}

run('prepare')
prepared = kernels()
for name in ('futian', 'coquimbo', 'millbrook'):
    city = fc.load_scenario(name)
    fc.ensemble(city, members=1)
    for algorithm in ALGORITHMS:
        fc.find_route(city, city.stations[0].point, city.sites[0].point, algorithm=algorithm).streets
fc.plan_dispatch(city.with_settings(dispatch={'policy': 'lookahead'}))
report_html(city)
assert prepared and kernels() == prepared, kernels() - prepared
"""
    )
