"""The words of a module that reach a board. Docstrings and annotations are not compiled."""

import ast
import re
from collections.abc import Iterable
from functools import cache
from itertools import chain

Function = ast.FunctionDef | ast.AsyncFunctionDef
WORD = re.compile(r"\w+")


@cache
def compiled_nodes(node: ast.AST) -> list[ast.AST]:
    children: Iterable[ast.AST] = ast.iter_child_nodes(node)
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return []
    if isinstance(node, ast.If) and getattr(node.test, "value", None) is False:
        children = node.orelse
    skipped = (getattr(node, "annotation", None), getattr(node, "returns", None))
    return [node, *chain(*(compiled_nodes(each) for each in children if each not in skipped))]


def names_in(tree: ast.AST) -> set[str]:
    fields = ("id", "attr", "name", "asname")
    names = (getattr(node, field, None) for node in compiled_nodes(tree) for field in fields)
    return {name for name in names if isinstance(name, str)}


def words_in_strings(tree: ast.AST) -> set[str]:
    """Any of these may be a name that is looked up."""
    values = (node.value for node in compiled_nodes(tree) if isinstance(node, ast.Constant))
    return {word for each in values if isinstance(each, str) for word in WORD.findall(each)}
