"""Leaving out each function, class and constant that nothing in a bundle names."""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator

from safewatt.boards.words import Function, names_in, words_in_strings


def pruned(modules: Iterable[str], kept: Iterable[str]) -> list[str]:
    """`kept` are the names that code outside these modules uses."""
    trees = {ast.parse(code): code.split("\n") for code in modules}
    unused: dict[str, list[ast.stmt]] = defaultdict(list)
    used = set(kept)
    for tree in trees:
        for statement in _statements(tree):
            if name := _defined_by(statement):
                unused[name].append(statement)
            else:
                used |= _used_by(statement)
    while reached := used & unused.keys():
        used.update(*(_used_by(each) for name in reached for each in unused.pop(name)))
    for tree, lines in trees.items():
        for statement in _statements(tree):
            if _defined_by(statement) in unused:
                _blank(statement, lines)
    return ["\n".join(lines) for lines in trees.values()]


def _blank(statement: ast.stmt, lines: list[str]) -> None:
    first = min(each.lineno for each in [statement, *getattr(statement, "decorator_list", ())])
    last = statement.end_lineno or first
    lines[first - 1 : last] = [" " * statement.col_offset + "pass"] + [""] * (last - first)


def _statements(tree: ast.Module) -> Iterator[ast.stmt]:
    """Yield those of a module, and before each class its methods that are called by name."""
    for statement in tree.body:
        if isinstance(statement, ast.ClassDef):
            yield from filter(_is_named_method, statement.body)
        yield statement


def _is_named_method(statement: ast.stmt) -> bool:
    return isinstance(statement, Function) and not statement.name.startswith("__")


def _defined_by(statement: ast.stmt) -> str | None:
    if isinstance(statement, Function | ast.ClassDef):
        return statement.name
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return None


def _used_by(statement: ast.stmt) -> set[str]:
    parts: list[ast.AST] = [statement]
    if isinstance(statement, ast.ClassDef):
        rest = [each for each in statement.body if not _is_named_method(each)]
        parts = [*statement.bases, *statement.decorator_list, *rest]
    return set().union(*(names_in(part) | words_in_strings(part) for part in parts))
