"""Keeps the module paths of earlier releases working. Our own code uses the present ones.

Importing ``floodcore`` used to import all its modules, so programs may also reach any of them as an attribute.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MOVED = {
    "floodcore.files.road_schema": "floodcore.files.roads.schema",
    "floodcore.files.road_tags": "floodcore.files.roads.tags",
    "floodcore.files.osm": "floodcore.files.roads.osm",
    "floodcore.files.graphs": "floodcore.files.roads.graphs",
    "floodcore.files.download": "floodcore.files.roads.download",
    "floodcore.files.numbers": "floodcore.files.tables.numbers",
    "floodcore.files.times": "floodcore.files.tables.times",
    "floodcore.files.places": "floodcore.files.tables.places",
    "floodcore.files.population": "floodcore.files.tables.population",
    "floodcore.files.trips": "floodcore.files.tables.trips",
    "floodcore.files.depths": "floodcore.files.water.depths",
    "floodcore.files.flood": "floodcore.files.water.maps",
    "floodcore.files.load": "floodcore.files.scenario.load",
    "floodcore.files.save": "floodcore.files.scenario.save",
    "floodcore.files.draft": "floodcore.files.scenario.draft",
    "floodcore.dispatch.case": "floodcore.dispatch.problem.case",
    "floodcore.dispatch.ledger": "floodcore.dispatch.problem.ledger",
    "floodcore.dispatch.plan": "floodcore.dispatch.problem.plan",
    "floodcore.dispatch.reasons": "floodcore.dispatch.problem.reasons",
    "floodcore.dispatch.given": "floodcore.dispatch.problem.given",
    "floodcore.dispatch.review": "floodcore.dispatch.problem.review",
    "floodcore.dispatch.formulation": "floodcore.dispatch.solvers.formulation",
    "floodcore.dispatch.milp": "floodcore.dispatch.solvers.milp",
    "floodcore.dispatch.annealing": "floodcore.dispatch.solvers.annealing",
    "floodcore.dispatch.packed": "floodcore.dispatch.solvers.packed",
    "floodcore.dispatch.small": "floodcore.dispatch.solvers.small",
    "floodcore.dispatch.shortage": "floodcore.dispatch.solvers.shortage",
    "floodcore.dispatch.solve": "floodcore.dispatch.solvers.solve",
    "floodcore.dispatch.horizon": "floodcore.dispatch.policies.horizon",
    "floodcore.dispatch.foresight": "floodcore.dispatch.policies.foresight",
    "floodcore.dispatch.forecast": "floodcore.dispatch.policies.forecast",
    "floodcore.dispatch.frontier": "floodcore.dispatch.policies.frontier",
    "floodcore.dispatch.explain": "floodcore.dispatch.policies.explain",
}


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # The very same module, so that its classes and caches are not made twice.
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


class _PackageLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module).setdefault("__getattr__", old_names(module.__name__))
        vars(module).setdefault("__dir__", partial(names_in, module.__name__))


class _OurPackages(MetaPathFinder):
    """Has each of our packages import a module when it is asked for as an attribute."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(fullname, path) if fullname.startswith("floodcore.") else None
        if not (spec and spec.submodule_search_locations and isinstance(spec.loader, SourceFileLoader)):
            return None
        spec.loader = _PackageLoader(fullname, spec.loader.path)
        return spec


def old_names(package: str, replaces: str = "") -> Callable[[str], Any]:
    """A package's ``__getattr__``: its modules, moved or not, and the names of the one whose path it took."""

    def look_up(name: str) -> Any:
        if name.isidentifier() and not name.startswith("__"):
            if find_spec(f"{package}.{name}"):
                return import_module(f"{package}.{name}")
            if replaces:
                return getattr(import_module(f"{package}.{replaces}"), name)
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return look_up


def names_in(package: str) -> list[str]:
    """A package's ``__dir__``: what it holds, and its modules, imported or not."""
    from pkgutil import iter_modules

    module = sys.modules[package]
    return sorted({*vars(module), *(one.name for one in iter_modules(module.__path__) if one.name != "__main__")})


sys.meta_path.insert(0, _OurPackages())
sys.meta_path.append(_OldPaths())
