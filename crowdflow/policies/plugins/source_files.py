"""A plugin file and the files beside it that it imports, as text that can be sent to another machine and run there."""

import ast
import builtins
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from crowdflow.base.decoding import cannot_read, decode

_MAIN = "__plugin__"  # the file's own name within its package


class SourceFile(NamedTuple):
    module: str  # as the plugin imports it
    path: str
    text: str


@dataclass(frozen=True)
class SourceFiles:
    """They run in a package of their own, so two plugins can each have a helpers.py, and an edit takes effect."""

    files: tuple[SourceFile, ...]  # the plugin's first
    shared: frozenset[str] = frozenset()  # modules among them that the user's program has imported itself

    @classmethod
    def read(cls, path: Path, folder: Path | None = None) -> "SourceFiles":
        """Follow the imports of a file into `folder`, its own by default."""
        folder = folder or path.resolve().parent
        files = [SourceFile(_MAIN, str(path), _text_of(path))]
        for file in files:  # which grows
            for module in _imported_by(file):
                if all(module != each.module for each in files) and (found := _beside(folder, module)):
                    files.append(SourceFile(module, str(found), _text_of(found)))
        in_use = (file.module for file in files if getattr(sys.modules.get(file.module), "__file__", "") == file.path)
        return cls(tuple(files), frozenset(in_use))

    def fingerprint(self) -> str:
        return hashlib.sha256("\0".join(file.text for file in self.files).encode()).hexdigest()[:16]

    def module(self) -> ModuleType:
        """The plugin's, run on the first call."""
        name = f"crowdflow_plugin_{hashlib.sha256(repr((self.files, sorted(self.shared))).encode()).hexdigest()[:12]}"
        if not any(getattr(finder, "package", None) == name for finder in sys.meta_path):
            sys.meta_path.insert(0, _Importer(name, self))
        return import_module(f"{name}.{_MAIN}")


class _Importer:
    """Python's finder and loader for one such package."""

    def __init__(self, package: str, sources: SourceFiles) -> None:
        self.package = package
        self._files = {f"{package}.{file.module}": file for file in sources.files}
        self._own = {file.module.partition(".")[0] for file in sources.files}
        self._own -= {name for name in sources.shared if name in sys.modules}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._files and not any(each.startswith(f"{name}.") for each in self._files):
            return None
        is_package = name not in self._files or Path(self._files[name].path).name == "__init__.py"
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if file := self._files.get(module.__name__):
            vars(module).update(__file__=file.path, __builtins__=vars(builtins) | {"__import__": self._import})
            exec(compile(file.text, file.path, "exec"), vars(module))

    def _import(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        top = name.partition(".")[0]
        if level or top not in self._own:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]


def _text_of(path: Path) -> str:
    try:
        return decode(path.read_bytes(), path)
    except OSError as error:
        raise cannot_read(path, error) from None


def _imported_by(file: SourceFile) -> Iterator[str]:
    """Every dotted name that its import statements may mean, each after its parents."""
    parts = file.module.split(".")
    package = parts if Path(file.path).name == "__init__.py" else parts[:-1]
    with suppress(SyntaxError, ValueError):  # running it says what is wrong
        for node in ast.walk(ast.parse(file.text)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = []
                if isinstance(node, ast.ImportFrom):
                    start = package[: len(package) + 1 - node.level] if node.level else []
                    start += node.module.split(".") if node.module else []
                for alias in node.names:
                    whole = start + alias.name.split(".")
                    yield from (".".join(whole[:end]) for end in range(1, len(whole) + 1))


def _beside(folder: Path, module: str) -> Path | None:
    """As for a script, a file beside it comes before an installed package. Two copies of Crowdflow would not agree."""
    parts = module.split(".")
    if parts[0] == "crowdflow" or parts[0] in sys.stdlib_module_names or parts[-1] == "*":
        return None
    stem = folder.joinpath(*parts)
    return next(filter(Path.is_file, (stem / "__init__.py", stem.with_suffix(".py"))), None)
