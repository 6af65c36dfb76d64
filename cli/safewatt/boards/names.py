"""Shorter names for compiled modules, since a board keeps each distinct name on its heap.

Private names and parameters are numbered afresh in each module and each function, so that all
share the same few. A name stays if anything else could know it. Lines keep their numbers.
"""

import ast
import builtins
import re
from collections.abc import Iterable, Iterator
from functools import cache

_Function = ast.FunctionDef | ast.AsyncFunctionDef
_PRIVATE = re.compile(r"_[A-Za-z]\w*")
_WORD = re.compile(r"\w+")


@cache
def shortened(modules: tuple[str, ...]) -> tuple[str, ...]:
    """Rewrite modules that will run together, and with no others that know their names."""
    trees = [ast.parse(code) for code in modules]
    nodes = (node for tree in trees for node in ast.walk(tree))
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    shared = keywords | set(_shared_private_names(trees))
    return tuple(
        _with_short_private_names(_with_short_parameters(code, tree, keywords), tree, shared)
        for code, tree in zip(modules, trees, strict=True)
    )


def _shared_private_names(trees: Iterable[ast.Module]) -> Iterator[str]:
    """Yield those that are imported, read from another object, or in a class that others extend."""
    classes, extended = [], set()
    for tree in trees:
        own = [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
        bases = {ast.unparse(base).rpartition(".")[2] for each in own for base in each.bases}
        extended |= bases - {each.name for each in own}
        classes.append((own, tree))
        for node in ast.walk(tree):
            if isinstance(node, ast.alias):
                yield node.name
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
                yield node.attr
    for own, tree in classes:
        if any(each.name in extended for each in own):
            yield from _names(tree)


def _with_short_private_names(code: str, tree: ast.Module, shared: set[str]) -> str:
    private = {name for name in _names(tree) if _PRIVATE.fullmatch(name)}
    short = {name: f"_{n}" for n, name in enumerate(sorted(private - shared - _words(tree)))}
    return _WORD.sub(lambda word: short.get(word[0], word[0]), code)


def _with_short_parameters(code: str, tree: ast.Module, keywords: set[str]) -> str:
    lines = code.split("\n")
    outer = [node for node in tree.body if not isinstance(node, ast.ClassDef)]
    methods = [node for each in tree.body if isinstance(each, ast.ClassDef) for node in each.body]
    # A parameter of an inner function may hide one of these from only a part of the outer one.
    hidden = {node.name for node in tree.body if isinstance(node, _Function | ast.ClassDef)}
    hidden.update(dir(builtins), *(_names(n) for n in outer if not isinstance(n, _Function)))
    for function in (node for node in outer + methods if isinstance(node, _Function)):
        parameters = {node.arg for node in ast.walk(function) if isinstance(node, ast.arg)}
        kept = {"self", function.name} | hidden | keywords | _words(function)
        kept.update(*map(_names, function.args.defaults))
        short = {name: f"_{n}_" for n, name in enumerate(sorted(parameters - kept))}
        for row in range(function.lineno - 1, function.end_lineno or 0):
            lines[row] = re.sub(r"(?<![.\w])\w+", lambda w: short.get(w[0], w[0]), lines[row])  # noqa: B023
    return "\n".join(lines)


def _names(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        for field in ("id", "attr", "name", "asname"):
            if isinstance(name := getattr(node, field, None), str):
                yield name


def _words(tree: ast.AST) -> set[str]:
    """Return the words of its strings, less docstrings and annotations, which are not compiled."""
    words: set[str] = set()
    if isinstance(tree, ast.Expr) and isinstance(tree.value, ast.Constant):
        return words
    if isinstance(tree, ast.Constant) and isinstance(tree.value, str | bytes):
        return set(_WORD.findall(str(tree.value)))
    annotations = [getattr(tree, field, None) for field in ("annotation", "returns")]
    return words.union(*(_words(n) for n in ast.iter_child_nodes(tree) if n not in annotations))
