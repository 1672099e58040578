"""Digests of the code that a result depends on.

A digest covers a module's syntax tree and those of all the project's and the user's modules that it
imports, at any depth and in any function. Comments, docstrings, layout and location do not count, and
neither do installed libraries.
"""

import ast
import hashlib
import importlib.util
import json
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

import nsobench
from nsobench.core import registry
from nsobench.core.errors import InputError
from nsobench.core.registry import Entry

_LIBRARY_FOLDERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
)


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


@cache
def module_digest(name: str) -> str:
    return digest(_closure({name}, {name.partition(".")[0]}))


@cache
def entry_digest(entry: Entry) -> str:
    """Other solvers and problems in the same file do not count, unless this one refers to them."""
    spec = _find(entry.registered_in)
    if not spec or not spec.origin:
        raise InputError(f"the {entry.kind} {entry.name!r} has no source file; define it in a plug-in file")
    tree = _without_other_entries(_parse(spec.origin), entry)
    defined_in = getattr(entry.function, "__module__", None) or entry.registered_in
    imports = set(_imports(tree, spec)) | ({defined_in} - {entry.registered_in}) | set(_parents(spec.name))
    return digest(ast.unparse(tree), _closure(imports, {spec.name.partition(".")[0]}))


def _closure(names: set[str], own_packages: set[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    pending, seen = list(names), {"nsobench"}
    while pending:
        name = pending.pop()
        if name in seen:
            continue
        seen.add(name)
        top = name.partition(".")[0]
        if top in own_packages or top == "nsobench" or _is_users(top):
            pending += _parents(name)
            if summary := _summary(name):
                found[name] = summary[0]
                pending += summary[1]
    return found


def _parents(name: str) -> Iterator[str]:
    while name := name.rpartition(".")[0]:
        yield name


@cache
def _is_users(top: str) -> bool:
    spec = _find(top)
    places = [spec.origin] if spec and spec.has_location else spec and spec.submodule_search_locations
    return any(
        place and not any(Path(place).is_relative_to(folder) for folder in _LIBRARY_FOLDERS)
        for place in places or []
    )


@cache
def _find(name: str) -> ModuleSpec | None:
    """Like importlib's find_spec, but it imports no parent."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec
    parent = name.rpartition(".")[0]
    try:
        if not parent:
            return importlib.util.find_spec(name)
        folders = getattr(_find(parent), "submodule_search_locations", None)
        return PathFinder.find_spec(name, list(folders)) if folders else None
    except (ImportError, ValueError, KeyError):
        return None


@cache
def _summary(name: str) -> tuple[str, list[str]] | None:
    """A module's own digest, and what it imports."""
    spec = _find(name)
    if not spec or not spec.origin or not spec.has_location:
        return None
    try:
        tree = _parse(spec.origin)
    except (SyntaxError, ValueError):  # an extension module, or source that fails once it is imported
        return file_digest(Path(spec.origin)), []
    return digest(ast.unparse(tree)), list(_imports(tree, spec))


def _parse(path: str) -> ast.Module:
    tree = ast.parse(Path(path).read_bytes())
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_inert(statement)]
        if isinstance(node, ast.Constant):
            node.kind = None
    return tree


def _is_inert(statement: ast.AST) -> bool:
    constant = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return constant or isinstance(statement, ast.Pass)


def _imports(tree: ast.Module, spec: ModuleSpec) -> Iterator[str]:
    """Every name that may be a module. Those that are not are simply never found."""
    aliases, attributes = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
            aliases |= {a.asname or "nsobench" for a in node.names if a.name.partition(".")[0] == "nsobench"}
        elif isinstance(node, ast.ImportFrom):
            base = _absolute("." * node.level + (node.module or ""), spec)
            yield base
            for alias in node.names:
                yield from _exported(alias.name) if base == "nsobench" else [f"{base}.{alias.name}"]
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            attributes.add((node.value.id, node.attr))
        elif isinstance(node, ast.Call) and node.args and isinstance(first := node.args[0], ast.Constant):
            called = getattr(node.func, "attr", getattr(node.func, "id", ""))
            if called in ("import_module", "__import__") and isinstance(first.value, str):
                yield _absolute(first.value, spec)
    for owner, attribute in attributes:
        if owner in aliases:
            yield from _exported(attribute)


def _absolute(name: str, spec: ModuleSpec) -> str:
    try:
        return importlib.util.resolve_name(name, spec.parent)
    except ImportError:
        return ""


def _exported(name: str) -> list[str]:
    return [
        f"nsobench.{nsobench._EXPORTS.get(each, each)}"
        for each in (nsobench.__all__ if name == "*" else [name])
    ]


def _without_other_entries(tree: ast.Module, entry: Entry) -> ast.Module:
    others = {
        getattr(other.function, "__name__", None)
        for table in (registry.solver, registry.problem)
        for other in table.entries.values()
        if other.registered_in == entry.registered_in and other.function is not entry.function
    } - {getattr(entry.function, "__name__", None)}
    while True:
        kept = [
            s
            for s in tree.body
            if not (isinstance(s, ast.FunctionDef) and s.name in others and s.decorator_list)
        ]
        nodes = [node for statement in kept for node in ast.walk(statement)]
        used = {node.id for node in nodes if isinstance(node, ast.Name)}
        used |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}  # as in method="other"
        if not used & others:
            return ast.Module(kept, [])
        others -= used
