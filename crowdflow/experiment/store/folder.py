"""Writing a results folder. One process writes it, in an order that is safe to kill at any moment."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import tomli_w
from filelock import FileLock, Timeout

from crowdflow.base.errors import InputError, warn
from crowdflow.base.writing import TEMPORARY_SUFFIX, cannot_write, replacing, write_file
from crowdflow.experiment.runs.outcomes import Outcome
from crowdflow.experiment.store.manifest import first_difference, manifest_of, read_manifest
from crowdflow.experiment.store.run_table import RunTable
from crowdflow.scenario.keys import Table
from crowdflow.scenario.loading import load_stored
from crowdflow.scenario.model import Scenario

MANIFEST, SCENARIO, RUNS, SUMMARY, LOCK = "manifest.json", "scenario.toml", "runs.csv", "summary.csv", ".lock"
LOG_FOLDERS = ("events", "tasks", "workers")
REPORT = "report.html"
DERIVED = (SUMMARY, REPORT, "figures/*.png", "figures/*.svg")
OF_THE_RUNS = (RUNS, *(f"{folder}/*_r[0-9]*.parquet" for folder in LOG_FOLDERS), *DERIVED)


def log_paths(folder: Path, run: str) -> dict[str, Path]:
    return {name: folder / name / f"{run}.parquet" for name in LOG_FOLDERS}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process dies, so none is ever stale."""
    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"{folder}: is in use by another run. Wait for it, or choose another --out.") from None
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: a file stands in the way of this folder. Choose another --out.") from None
    except OSError as error:
        raise cannot_write(folder, error) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def open_folder(folder: Path, scenario: Scenario, table: RunTable, force: bool) -> Iterator["FolderWriter"]:
    """Take a folder for this scenario, and fill `table` with the runs that need not be made again."""
    with suppress(OSError):  # `locked` says what is wrong with the path
        if not force and not (folder / MANIFEST).exists():
            for clash in (path for pattern in (SCENARIO, *OF_THE_RUNS) for path in folder.glob(pattern)):
                raise _refusal(folder, f"is no results folder, and holds {clash.relative_to(folder)}")
    with locked(folder):
        yield FolderWriter(folder, scenario, table, force)


def _refusal(folder: Path, obstacle: str) -> InputError:
    return InputError(f"{folder}: {obstacle}. Choose another --out, or give --force to replace what is there.")


class FolderWriter:
    def __init__(self, folder: Path, scenario: Scenario, table: RunTable, force: bool) -> None:
        self._folder, self._table = folder, table
        manifest = manifest_of(scenario)
        obstacle = self._resume(scenario, manifest, force)
        if obstacle and not force:
            raise _refusal(folder, obstacle)
        if obstacle:
            table.clear()
            self._remove(*OF_THE_RUNS)
        self._remove(f".*{TEMPORARY_SUFFIX}", f"figures/.*{TEMPORARY_SUFFIX}")
        # The manifest first: it marks the folder as ours, and with no scenario.toml there is nothing to resume.
        write_file(folder / MANIFEST, json.dumps(manifest, indent=2) + "\n")
        self._save_scenario(scenario, manifest["inputs"])
        self.put_in_order()

    def add(self, outcome: Outcome) -> None:
        """The files first: a row in runs.csv says that the run is whole."""
        for name, content in outcome.files.items():
            write_file(log_paths(self._folder, outcome.id)[name], content, scratch=self._folder)
        path, line = self._folder / RUNS, self._table.line(outcome.id).encode()
        try:
            with path.open("ab", buffering=0) as file:
                end = file.tell()
                try:
                    while line:
                        line = line[file.write(line) :]
                except OSError:
                    file.truncate(end)
                    raise
        except OSError as error:
            raise cannot_write(path, error) from None

    def put_in_order(self) -> None:
        with replacing(self._folder / RUNS) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            file.writelines(self._table.lines())

    def _resume(self, scenario: Scenario, manifest: Table, force: bool) -> str | None:
        """Read the finished runs, or say why this scenario cannot go on here."""
        folder = self._folder
        if not (folder / MANIFEST).exists():
            return None
        try:
            old = read_manifest(folder / MANIFEST)
            if not (folder / SCENARIO).exists():
                return f"has lost its {SCENARIO}" if (folder / RUNS).exists() else None
            if difference := first_difference(load_stored(folder / SCENARIO), scenario):
                return f"holds the results of another scenario: {difference}"
            self._table.read(folder / RUNS)
        except InputError as error:
            if force:
                return str(error)
            raise
        self._table.forget_failures()
        for name, fingerprint in old["inputs"].items():
            if manifest["inputs"].get(name) != fingerprint:
                return f"holds the results of another scenario: {name} has changed"
        for name, fingerprint in old["plugins"].items():  # a policy that has only ever failed may be mended
            if manifest["plugins"].get(name) != fingerprint and self._table.has_runs_of(name):
                return f'holds the results of another policy "{name}": its plugin has changed'
        if len(self._table) and old["versions"] != manifest["versions"]:
            warn(f"{folder}: was begun with other package versions. Its finished runs are kept.")
            manifest["versions"] = old["versions"]
        return None

    def _save_scenario(self, scenario: Scenario, inputs: dict[str, str]) -> None:
        """With a copy of each input file, so that the folder stands on its own."""
        copies = {name: f"inputs/{fingerprint[:8]}-{Path(name).name}" for name, fingerprint in inputs.items()}
        for name, copy in copies.items():
            if not (self._folder / copy).exists():
                with replacing(self._folder / copy, scratch=self._folder) as temporary:
                    shutil.copyfile(scenario.files.path(name), temporary)
        write_file(self._folder / SCENARIO, tomli_w.dumps(scenario.resolved() | ({"copies": copies} if copies else {})))

    def _remove(self, *patterns: str) -> None:
        for path in [path for pattern in patterns for path in self._folder.glob(pattern)]:
            try:
                with suppress(FileNotFoundError):
                    path.unlink()
            except OSError as error:
                raise cannot_write(path, error) from None
