"""The benchmarks are too slow to run here, but what they import must still exist."""

import ast

import pytest

from support import ROOT


@pytest.mark.parametrize("path", sorted(ROOT.glob("benchmarks/**/*.py")), ids=lambda p: p.name)
def test_all_that_it_imports_from_the_product_exists(path):
    missing = []
    for node in ast.walk(ast.parse(path.read_text())):
        is_ours = isinstance(node, ast.ImportFrom) and node.module.startswith("safewatt")
        if is_ours and not node.module.startswith("safewatt_agent.board"):
            names = [each.name for each in node.names]
            module = __import__(node.module, fromlist=names)
            missing += [name for name in names if not hasattr(module, name)]
    assert missing == []
