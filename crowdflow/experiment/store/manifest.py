"""manifest.json: what made a results folder, and whether a scenario may go on in it."""

import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import crowdflow
from crowdflow.base.decoding import cannot_read, decode
from crowdflow.base.errors import InputError
from crowdflow.policies.plugins import PluginSettings
from crowdflow.scenario.keys import Table, flatten, inline
from crowdflow.scenario.model import Scenario

FORMAT_VERSION = 1
PACKAGES = ("numpy", "scipy", "numba", "simpy", "pandas", "pyarrow")


def manifest_of(scenario: Scenario) -> Table:
    inputs: dict[str, str] = {}
    plugins: dict[str, str] = {}
    for each in (scenario, *(point.scenario for point in scenario.points())):
        inputs |= {name: each.files.fingerprint(name) for name in each.file_names().values()}
        plugins |= {p.name: p.plugin.fingerprint() for p in each.policies if isinstance(p, PluginSettings) and p.plugin}
    text = json.dumps([scenario.resolved(), inputs], sort_keys=True, default=str)
    return {
        "format_version": FORMAT_VERSION,
        "versions": {
            "crowdflow": crowdflow.__version__,
            "python": platform.python_version(),
            **{name: version(name) for name in PACKAGES},
        },
        "scenario_hash": hashlib.sha256(text.encode()).hexdigest()[:16],
        "inputs": inputs,
        "plugins": plugins,
    }


def read_manifest(path: Path) -> Table:
    try:
        manifest = json.loads(decode(path.read_bytes(), path))
        found, made_by = manifest["format_version"], manifest.get("versions", {}).get("crowdflow", "unknown")
        if found > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format version {found}, from Crowdflow {made_by}. This is Crowdflow "
                f"{crowdflow.__version__}, which reads up to format version {FORMAT_VERSION}. Upgrade it."
            )
    except OSError as error:
        raise cannot_read(path, error) from None
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: is not the manifest of a results folder. Choose another folder.") from None
    return {"versions": {}, "inputs": {}, "plugins": {}, **manifest}


def first_difference(stored: Scenario, wanted: Scenario) -> str | None:
    """What keeps the stored runs from being a part of the wanted sweep, if anything."""
    old, new = _settings(stored), _settings(wanted)
    for key in old | new:
        if old.get(key) != new.get(key):
            return f"{key} is {_shown(old.get(key))} there and {_shown(new.get(key))} here"
    if stored.replications > wanted.replications:
        return f"replications is {stored.replications} there and {wanted.replications} here"
    for key, values in stored.sweep.items():
        kept = set(map(inline, wanted.sweep[key]))
        if dropped := [value for value in values if inline(value) not in kept]:
            return f"the sweep has {key} = {inline(dropped[0])} there and not here"
    return None


def _settings(scenario: Scenario) -> Table:
    table = scenario.resolved()
    policies = {policy["name"]: policy for policy in table["policies"]}
    flat = flatten({**table, "policies": policies, "replications": {}, "sweep": {}})
    return {"the list of policies": list(policies), **flat, "the list of sweep keys": list(scenario.sweep)}


def _shown(value: Any) -> str:
    return "not set" if value is None else inline(value)
