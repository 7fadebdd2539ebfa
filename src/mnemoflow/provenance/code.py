"""Hash a script together with every module of this package that it reaches."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from mnemoflow._moved import present_path

_PACKAGE = "mnemoflow"
_SOURCE_ROOT = Path(__file__).parents[2]
_RESOURCE_SUFFIXES = (".html", ".css", ".js")
# Files that serve all of a method's jobs. Following only what a job takes from them keeps an edit
# to one stage's numerics from rerunning the stages before it.
_SHARED_BY_JOBS = ("analysis.py", "reading.py", "work.py", "maps.py", "tables.py")


@cache
def code_hash(script: Path, modules: tuple[str, ...] = ()) -> str:
    """The SHA-256 of `script` and the files behind its imports, and behind `modules`."""
    total = hashlib.sha256(script.read_bytes())
    for path in reached_files(script, modules):
        total.update(path.relative_to(_SOURCE_ROOT).as_posix().encode() + _file_hash(path))
    return total.hexdigest()


def module_hash(module: str) -> str:
    """The SHA-256 of one module's own file."""
    path = _file_of(module)
    return _file_hash(path).hex() if path else ""


def reached_files(script: Path, modules: tuple[str, ...] = ()) -> list[Path]:
    """The package's files that can affect what `script` does."""
    reached: set[Path] = set()
    seen = {""}
    waiting = [*_imports(script), *modules]
    while waiting:
        name = present_path(waiting.pop())
        if name in seen:
            continue
        seen.add(name)
        parent, _, member = name.rpartition(".")
        home = _file_of(parent)
        if home is not None and home.name in _SHARED_BY_JOBS and member in _definitions(home):
            reached.add(home)
            waiting += [*_imports_behind(home, member), parent.rpartition(".")[0]]
            continue
        waiting.append(parent)
        if (path := _file_of(name)) is not None:
            reached.add(path)
            waiting += _imports(path)
    templates = [path.with_suffix(suffix) for path in reached for suffix in _RESOURCE_SUFFIXES]
    return sorted(reached.union(filter(_exists, templates)))


@cache
def _exists(path: Path) -> bool:
    return path.is_file()


@cache
def _file_hash(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


@cache
def _file_of(module: str) -> Path | None:
    if module.partition(".")[0] != _PACKAGE:
        return None
    base = _SOURCE_ROOT.joinpath(*module.split("."))
    return next(filter(_exists, (base / "__init__.py", base.with_suffix(".py"))), None)


@cache
def _tree(path: Path) -> ast.Module:
    return ast.parse(path.read_bytes(), str(path))


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """All statements at any depth, but for those that only a type checker reads."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        children = node.orelse
    else:
        blocks = ("body", "orelse", "finalbody", "handlers", "cases")
        children = [child for block in blocks for child in getattr(node, block, [])]
    for child in children:
        yield child
        yield from _statements(child)


def _imported(path: Path, node: ast.AST) -> Iterator[tuple[str, str]]:
    """Each name that a statement binds by import, with a dotted name that may be its module.

    ``from a import b`` gives ``a.b``.
    """
    if isinstance(node, ast.Import):
        pairs = [(each.asname or each.name.partition(".")[0], each.name) for each in node.names]
    elif isinstance(node, ast.ImportFrom):
        base = node.module or ""
        if node.level:
            package = path.relative_to(_SOURCE_ROOT).parts[: -node.level]
            base = ".".join(filter(None, (*package, base)))
        pairs = [(each.asname or each.name, f"{base}.{each.name}") for each in node.names]
    else:
        return
    for bound, dotted in pairs:
        yield bound, dotted
        package_name, _, member = dotted.rpartition(".")
        if home := _lazy_exports(package_name).get(member):
            yield bound, home
        # Whoever imports a lazy package whole may use any of its exports.
        yield from ((bound, home) for home in _lazy_exports(dotted).values())


@cache
def _imports(path: Path) -> tuple[str, ...]:
    return tuple(name for node in _statements(_tree(path)) for _, name in _imported(path, node))


@cache
def _definitions(path: Path) -> dict[str, ast.stmt]:
    """A module's top-level functions and classes, and its constants that call nothing."""
    found: dict[str, list[ast.stmt]] = {}
    for node in _tree(path).body:
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                found.setdefault(name, []).append(node)
            case ast.Assign(targets=[ast.Name(id=name)]):
                if not any(isinstance(part, ast.Call) for part in ast.walk(node)):
                    found.setdefault(name, []).append(node)
    return {name: nodes[0] for name, nodes in found.items() if len(nodes) == 1}


@cache
def _imports_behind(path: Path, definition: str) -> tuple[str, ...]:
    """The imports that one definition can use: itself, or through its module's others."""
    definitions = _definitions(path)
    # Any other statement runs on import, so it counts for all.
    nodes = [node for node in _tree(path).body if node not in definitions.values()]
    used = {"*", definition}
    waiting = [*nodes, definitions[definition]]
    while waiting:
        names = {node.id for node in ast.walk(waiting.pop()) if isinstance(node, ast.Name)} - used
        used |= names
        waiting += [definitions[name] for name in names if name in definitions]
    nodes += [definitions[name] for name in used if name in definitions]
    statements = _statements(ast.Module(nodes, []))
    return tuple(name for s in statements for bound, name in _imported(path, s) if bound in used)


@cache
def _lazy_exports(package: str) -> dict[str, str]:
    """The module behind each name that `package` exports through lazy_loader."""
    path = _file_of(package)
    if path is None or path.name != "__init__.py":
        return {}
    return {
        name: f"{package}.{module}"
        for node in ast.walk(_tree(path))
        if isinstance(node, ast.keyword) and node.arg == "submod_attrs"
        for module, names in ast.literal_eval(node.value).items()
        for name in names
    }
