"""The script that fills an image's kernel cache."""

import pkgutil
import runpy
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import pytest
from walkbound.engine import routes

SCRIPT = Path(__file__).parents[2] / "deploy" / "compile_kernels.py"


@pytest.mark.slow
def test_the_warm_up_takes_every_route(monkeypatch):
    solvers = {}
    for module in pkgutil.walk_packages(routes.__path__, f"{routes.__name__}."):
        if route := getattr(import_module(module.name), "ROUTE", None):
            solvers[module.name] = Mock(wraps=route.solver)
            monkeypatch.setattr(route, "solver", solvers[module.name])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    assert solvers and [name for name, solver in solvers.items() if not solver.called] == []
