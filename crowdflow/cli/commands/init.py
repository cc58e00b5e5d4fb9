"""`crowdflow init`."""

import tomllib
from pathlib import Path
from typing import Annotated

import typer

from crowdflow.base.errors import InputError, suggest
from crowdflow.base.writing import refuse_to_overwrite, write_file
from crowdflow.cli.console import note, print_table
from crowdflow.cli.options import Force
from crowdflow.scenario.shipped_scenarios import shipped_scenarios

EXAMPLE = "crowdflow init everyday"


def init(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The scenario to copy.")] = None,
    force: Force = False,
) -> None:
    """List the shipped scenarios, or copy one here to edit."""
    shipped = shipped_scenarios()
    if name is None:
        headlines = {each: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for each, path in shipped.items()}
        print_table(["scenario", "what it shows"], list(headlines.items()), words=2)
        note("Copy one here with `crowdflow init NAME`, or run it as it is with `crowdflow run NAME`.")
        return
    if (source := shipped.get(name.removesuffix(".toml"))) is None:
        raise InputError(f"{name}: is no shipped scenario. {suggest(name, shipped)}")
    files = [source.name, *tomllib.loads(source.read_text("utf-8")).get("replay", {}).values()]
    for file in files:
        refuse_to_overwrite(Path(file), force)
    for file in files:
        write_file(Path(file), (source.parent / file).read_bytes())
        print(file)
    note(f"Edit it, then: crowdflow run {source.name}")
