"""List the modules and public names of a source tree, with each callable's arguments.

`python -m tools.interface > tests/backbone/released/<commit>.txt` records a release, which the
tests then hold every later version to. `?` marks an argument that has a default.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src"


def _arguments(function: ast.FunctionDef) -> str:
    given = function.args
    positional = [*given.posonlyargs, *given.args]
    first_optional = len(positional) - len(given.defaults)
    names = [each.arg + "?" * (at >= first_optional) for at, each in enumerate(positional)]
    if given.kwonlyargs:
        names.append("*")
    for each, default in zip(given.kwonlyargs, given.kw_defaults, strict=True):
        names.append(each.arg + "?" * (default is not None))
    return ",".join(name for name in names if name not in ("self", "cls"))


def _decorators(node: ast.FunctionDef | ast.ClassDef) -> str:
    return " ".join(map(ast.unparse, node.decorator_list))


def _class(node: ast.ClassDef) -> Iterator[str]:
    arguments = []
    for member in node.body:
        if isinstance(member, ast.AnnAssign) and "dataclass" in _decorators(node):
            arguments.append(ast.unparse(member.target) + "?" * (member.value is not None))
        elif isinstance(member, ast.FunctionDef) and member.name == "__init__":
            arguments = [_arguments(member)]
        elif isinstance(member, ast.FunctionDef) and not member.name.startswith("_"):
            call = "" if "property" in _decorators(member) else f"({_arguments(member)})"
            yield f"{node.name}.{member.name}{call}"
    yield f"{node.name}({','.join(arguments)})" if arguments else node.name


def _definitions(module: ast.Module) -> Iterator[str]:
    for node in module.body:
        if isinstance(node, ast.FunctionDef) and "overload" not in _decorators(node):
            yield f"{node.name}({_arguments(node)})"
        elif isinstance(node, ast.ClassDef):
            yield from _class(node)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                yield from (name.id for name in ast.walk(target) if isinstance(name, ast.Name))
            for keyword in ast.walk(node):
                if isinstance(keyword, ast.keyword) and keyword.arg == "submod_attrs":
                    for names in ast.literal_eval(keyword.value).values():
                        yield from names


def interface(source: Path = SOURCE) -> Iterator[str]:
    """One line for each module: its path, then its public names."""
    for path in sorted(source.rglob("*.py")):
        parts = [p for p in path.relative_to(source).with_suffix("").parts if p != "__init__"]
        if not any(part.startswith("_") and part != "__main__" for part in parts):
            names = _definitions(ast.parse(path.read_bytes()))
            yield " ".join([".".join(parts), *sorted(n for n in names if not n.startswith("_"))])


if __name__ == "__main__":
    print(*interface(*map(Path, sys.argv[1:])), sep="\n")
