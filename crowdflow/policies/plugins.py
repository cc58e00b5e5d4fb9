"""Users' own policies, from a file or from an entry point in the group `crowdflow.policies`."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from crowdflow.base.decoding import cannot_read, decode
from crowdflow.base.errors import InputError, suggest
from crowdflow.base.settings import BadKeyError
from crowdflow.policies.protocol import Job, Policy
from crowdflow.policies.registry import KINDS
from crowdflow.policies.settings import PolicySettings

GROUP = "crowdflow.policies"
CALLS = ("assign", "observe", "release", "beliefs")
PluginSources = Iterable[str | Path]


@dataclass(frozen=True)
class Plugin:
    """A file travels to other processes as its source. An entry point must be installed there."""

    kind: str
    origin: str  # the file's path, or the entry point's value
    source: str | None = None

    def policy_class(self) -> Any:
        if self.source is not None:
            return _classes_in(self.origin, self.source)[self.kind]
        try:
            return _whole(entry_points(group=GROUP)[self.kind].load(), self.origin)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f'cannot load the policy "{self.kind}" from {self.origin}: {error!r}.') from None

    def fingerprint(self) -> str:
        return hashlib.sha256((self.source or self.origin).encode()).hexdigest()[:16]

    def check_keys(self, keys: Iterable[str]) -> None:
        """The keys of its [[policies]] table are the arguments of its class, after the job."""
        signature = inspect.signature(self.policy_class())
        if not signature.parameters:
            raise InputError(f'{self.origin}: "{self.kind}" must take the job: def __init__(self, job).')
        arguments = list(signature.parameters.values())[1:]
        named = {each.name: each for each in arguments if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)}
        for key in keys:
            if key not in named and not any(each.kind is each.VAR_KEYWORD for each in arguments):
                raise BadKeyError(key, f"unknown key. {suggest(key, [*named, *PolicySettings.model_fields])}")
        for name, argument in named.items():
            if argument.default is argument.empty and name not in keys:
                raise BadKeyError(name, f'is missing. "{self.kind}" needs it.')


class PluginSettings(PolicySettings):
    plugin: Any  # None when stored results are opened without it
    keys: dict[str, Any]

    def build(self, job: Job) -> Policy:
        if self.plugin is None:
            raise InputError(f'the policy "{self.name}" is of kind "{self.kind}". Give its file with --plugin.')
        return cast(Policy, self.plugin.policy_class()(job, **self.keys))

    def takes_many_classes(self) -> bool:
        """What its class says with `many_classes = True`. Stored results open without the class, and run nothing."""
        return self.plugin is None or getattr(self.plugin.policy_class(), "many_classes", False) is True


def installed_plugins() -> dict[str, Plugin]:
    return {point.name: Plugin(point.name, point.value) for point in entry_points(group=GROUP)}


def read_plugins(paths: Iterable[str | Path]) -> dict[str, Plugin]:
    plugins: dict[str, Plugin] = {}
    for path in map(Path, paths):
        try:
            source = decode(path.read_bytes(), path)
        except OSError as error:
            raise cannot_read(path, error) from None
        for kind in _classes_in(str(path), source):
            if kind in KINDS or (kind in plugins and plugins[kind].source != source):
                raise InputError(f'{path}: the kind "{kind}" is taken. Choose another.')
            plugins[kind] = Plugin(kind, str(path), source)
    return plugins


@cache
def _classes_in(path: str, source: str) -> dict[str, type]:
    module = ModuleType(f"crowdflow_plugin_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line}: cannot load the plugin: {type(error).__name__}: {error}") from None
    classes = [each for each in vars(module).values() if isinstance(each, type) and each.__module__ == module.__name__]
    found = {kind: _whole(each, path) for each in classes if isinstance(kind := vars(each).get("kind"), str)}
    if not found:
        raise InputError(f'{path}: holds no policy. Give your class an attribute such as kind = "my-policy".')
    return found


def _whole(policy: type, origin: str) -> type:
    if missing := [call for call in CALLS if not callable(getattr(policy, call, None))]:
        raise InputError(f"{origin}: {policy.__name__} has no {missing[0]}(). A policy needs {', '.join(CALLS)}.")
    return policy
