"""Hash a script together with every module of this package that it reaches."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from mnemoflow._moved import present_path

_PACKAGE = "mnemoflow"
_SOURCE_ROOT = Path(__file__).parents[2]
_RESOURCE_SUFFIXES = (".html", ".css")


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
    waiting = [*_imports(script), *modules]
    while waiting:
        name = present_path(waiting.pop())
        if "." in name:
            waiting.append(name.rpartition(".")[0])
        path = _file_of(name)
        if path is not None and path not in reached:
            reached.add(path)
            waiting.extend(_imports(path))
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


@cache
def _imports(path: Path) -> tuple[str, ...]:
    """Dotted names that may be modules: ``from a import b`` gives ``a.b``."""
    names = []
    for node in _statements(_tree(path)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = node.module or ""
            if node.level:
                package = path.relative_to(_SOURCE_ROOT).parts[: -node.level]
                base = ".".join(filter(None, (*package, base)))
            for alias in node.names:
                names.append(f"{base}.{alias.name}")
                if home := _lazy_exports(base).get(alias.name):
                    names.append(home)
    # Whoever imports a lazy package whole may use any of its exports.
    return (*names, *(home for name in names for home in _lazy_exports(name).values()))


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
