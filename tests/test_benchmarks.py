"""Benchmarks are too slow to run here, but a rename must not break them unseen."""

import ast

import pytest

from support import ROOT

SCRIPTS = sorted([*ROOT.glob("benchmarks/*.py"), *ROOT.glob("benchmarks/peers/*.py")])


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.name)
def test_all_that_a_benchmark_imports_from_the_product_and_the_helpers_is_there(path):
    helpers = {each.stem for each in ROOT.glob("tests/helpers/*.py")}
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and (
            node.module.startswith("safewatt") or node.module in helpers
        ):
            exec(ast.unparse(node), {})
