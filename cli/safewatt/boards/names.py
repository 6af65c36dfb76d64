"""Shorter names for compiled modules, since a board keeps each distinct name on its heap.

Private names and parameters are numbered afresh in each module and each function, so that all
share the same few. Other long names get two letters. A name stays if anything else could know it.
"""

import ast
import asyncio
import builtins
import keyword
import re
import socket
import ssl
from collections.abc import Iterable, Iterator
from itertools import product
from string import ascii_letters, ascii_uppercase

from safewatt.boards.modules import PACKAGES
from safewatt.boards.words import WORD, Function, compiled_nodes, names_in, words_in_strings

_PRIVATE = re.compile(r"_[A-Za-z]\w*")
# A plain word is left alone, since MicroPython's own objects may have it. An error's name is shown.
_COMPOUND = re.compile(r"(?!_)(?!\w*Error$)(?=\w*[A-Z_])\w{4,}")
_LIBRARY = (asyncio.Event, asyncio.StreamWriter, socket.socket, ssl.SSLContext, int, builtins)


def shortened(modules: Iterable[str], kept: Iterable[str]) -> list[str]:
    """Rewrite modules that will run together. `kept` are the names that other code uses."""
    trees = {ast.parse(code): code for code in modules}
    nodes = (node for tree in trees for node in ast.walk(tree))
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    keywords.update(kept)
    shared = keywords | set(_shared_private_names(trees))
    short = _short_public_names(list(trees), set(kept))
    return [
        _renamed(_with_short_parameters(code, tree, keywords), short | _numbered(tree, shared))
        for tree, code in trees.items()
    ]


def _renamed(code: str, short: dict[str, str]) -> str:
    return WORD.sub(lambda word: short.get(word[0], word[0]), code)


def _short_public_names(trees: list[ast.Module], kept: set[str]) -> dict[str, str]:
    kept.update(*map(dir, _LIBRARY), *map(words_in_strings, trees), *map(_known_outside, trees))
    defined = {name for tree in trees for name in _defined(tree) if _COMPOUND.fullmatch(name)}
    taken = kept.union(keyword.kwlist, *map(names_in, trees))
    letters = ("".join(pair) for pair in product(ascii_uppercase, ascii_letters))
    return dict(zip(sorted(defined - kept), (n for n in letters if n not in taken), strict=False))


def _defined(tree: ast.Module) -> Iterator[str]:
    for node in compiled_nodes(tree):
        match node:
            case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
                yield name
            case ast.Name(name, ast.Store()) | ast.Attribute(ast.Name("self"), name, ast.Store()):
                yield name


def _known_outside(tree: ast.Module) -> Iterator[str]:
    """Yield the keys of messages, the names of modules, and what is taken from MicroPython's."""
    libraries: set[str] = set()
    for node in compiled_nodes(tree):
        match node:
            case ast.AnnAssign(ast.Name(name), value=ast.Call(ast.Attribute(attr="key"))):
                yield name
            case ast.Import(aliases):
                libraries.update(each.name for each in aliases)
            case ast.ImportFrom(str(module), aliases):
                yield from module.split(".")
                if not module.startswith(PACKAGES):
                    yield from (each.name for each in aliases)
    yield from (part for library in libraries for part in library.split("."))
    for node in compiled_nodes(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in libraries:
            yield node.attr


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
            yield from names_in(tree)


def _numbered(tree: ast.Module, shared: set[str]) -> dict[str, str]:
    private = {name for name in names_in(tree) if _PRIVATE.fullmatch(name)}
    free = sorted(private - shared - words_in_strings(tree))
    return {name: f"_{number}" for number, name in enumerate(free)}


def _with_short_parameters(code: str, tree: ast.Module, keywords: set[str]) -> str:
    lines = code.split("\n")
    outer = [node for node in tree.body if not isinstance(node, ast.ClassDef)]
    methods = [node for each in tree.body if isinstance(each, ast.ClassDef) for node in each.body]
    # A parameter of an inner function may hide one of these from only a part of the outer one.
    hidden = {node.name for node in tree.body if isinstance(node, Function | ast.ClassDef)}
    hidden.update(dir(builtins), *(names_in(n) for n in outer if not isinstance(n, Function)))
    for function in (node for node in outer + methods if isinstance(node, Function)):
        parameters = {node.arg for node in ast.walk(function) if isinstance(node, ast.arg)}
        kept = {"self", function.name} | hidden | keywords | words_in_strings(function)
        kept.update(*map(names_in, function.args.defaults))
        short = {name: f"_{n}_" for n, name in enumerate(sorted(parameters - kept))}
        for row in range(function.lineno - 1, function.end_lineno or 0):
            lines[row] = re.sub(r"(?<![.\w])\w+", lambda w: short.get(w[0], w[0]), lines[row])  # noqa: B023
    return "\n".join(lines)
