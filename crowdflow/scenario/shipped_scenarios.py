"""The scenarios that come with the package."""

from pathlib import Path


def shipped_scenarios() -> dict[str, Path]:
    """By name. A wheel holds them inside the package; a checkout, beside it."""
    here = Path(__file__).parent
    folder = here / "shipped" if (here / "shipped").is_dir() else here.parents[1] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
