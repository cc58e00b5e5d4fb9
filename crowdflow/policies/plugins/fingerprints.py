"""Hashes of a policy's code, so that a results folder notices when it has changed."""

import hashlib
import inspect
import site
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.metadata import EntryPoint
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from crowdflow.policies.plugins.source_files import SourceFiles

CODE_FILES = (".py", ".so", ".pyd")


def entry_point_fingerprint(point: EntryPoint) -> str:
    """The code of its top package, and of its distribution or, in a working copy, of the files that it imports."""
    top = sys.modules[point.module.partition(".")[0]]
    paths = {path for folder in getattr(top, "__path__", []) for path in Path(folder).rglob("*")}
    if file := getattr(sys.modules[point.module], "__file__", None):
        paths.add(Path(file))
        if _is_installed(file):
            paths |= {Path(each.locate()) for each in (point.dist and point.dist.files) or []}
        elif file.endswith(".py"):
            root = Path(file).parents[point.module.count(".") + (Path(file).name == "__init__.py")]
            paths |= {Path(each.path) for each in SourceFiles.read(Path(file), root).files}
    code = sorted(path for path in paths if path.suffix in CODE_FILES and path.is_file())
    return _digest([point.value.encode(), *(path.read_bytes() for path in code)])


def class_fingerprint(policy: type) -> str:
    """Its bytecode and attributes, and those of the user's functions, classes and values that they name.

    A class from a notebook has no file to read, and its pickle differs from one session to the next.
    """
    return _digest(part.encode(errors="replace") for part in _describe(policy, set()))


def _describe(value: Any, visited: set[int]) -> Iterator[str]:
    """Text that is the same in every process. Of an installed library's objects it has only the names."""
    for wrapper in ("__func__", "fget", "__wrapped__", "func"):  # static, class and cached methods, numba, partial
        value = value if isinstance(value, type | ModuleType) else getattr(value, wrapper, value)
    parts: list[Any] = []
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype.kind != "O":
        yield _digest([value.tobytes()])
    elif isinstance(value, set | frozenset):
        yield from sorted("".join(_describe(each, set(visited))) for each in value)
    elif isinstance(value, tuple):
        parts = list(value)
    elif id(value) not in visited:
        visited.add(id(value))
        parts = _parts_of(value)
    for part in parts:
        yield from _describe(part, visited)


def _parts_of(value: Any) -> list[Any]:
    if isinstance(value, list | dict):
        return list(value.items() if isinstance(value, dict) else value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if not _is_the_users(value):
        return [getattr(value, "__name__", type(value).__name__)]
    if isinstance(value, ModuleType):
        return [Path(value.__file__).read_bytes()] if value.__file__ else []
    if isinstance(value, FunctionType):
        named = [value.__globals__[name] for name in _names_in(value.__code__) if name in value.__globals__]
        with suppress(ValueError):  # a cell that is still empty
            named += [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *named]
    attributes = [
        (name, each)
        for name, each in sorted(getattr(value, "__dict__", {}).items())
        if not name.startswith("__") or inspect.isfunction(each)
    ]
    return [*(value.__bases__ if isinstance(value, type) else [type(value)]), *attributes]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def _is_the_users(value: Any) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", type(value).__module__)
    if str(name).partition(".")[0] in {"crowdflow", *sys.stdlib_module_names}:
        return False
    return not _is_installed(getattr(sys.modules.get(name), "__file__", None) or "")


def _is_installed(file: str) -> bool:
    return any(Path(file).is_relative_to(folder) for folder in (*site.getsitepackages(), site.getusersitepackages()))


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
