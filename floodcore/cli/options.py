"""Arguments that several commands take, and how their text is read."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from floodcore.errors import bad_input

if TYPE_CHECKING:
    from floodcore.geo import LonLat
    from floodcore.scenario import Scenario

# Help shows these without importing the engine. A test holds them to the engine's own lists.
FIRST_EXAMPLE = "futian"
ALGORITHM_NAMES = "dijkstra, classical, customized, preference, landmark, bounded"

Source = Annotated[str, typer.Argument(metavar="SCENARIO", help="A folder, a zip, or an example, such as futian.")]
SourceOrRoads = Annotated[str, typer.Argument(metavar="SCENARIO|ROAD_FILE", help="A scenario, or a road file alone.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Crs = Annotated[str | None, typer.Option(help="For a road file that does not state it, such as EPSG:4326.")]
Layer = Annotated[str | None, typer.Option(help="For a road file with several layers.")]
Encoding = Annotated[str | None, typer.Option(help="For a shapefile that does not state it, such as gbk.")]
Eta = Annotated[float | None, typer.Option(help="Minimum share of demand to meet, 0 to 1.")]
Lambda = Annotated[float | None, typer.Option("--lambda", help="Weight of population against depth, 0 to 1.")]
PolicyName = Annotated[str | None, typer.Option(metavar="NAME", help="stagewise (the default), lookahead or horizon.")]
ObjectiveName = Annotated[str | None, typer.Option(metavar="NAME", help="total (the default) or arrival.")]
OrdersFile = Annotated[Path | None, typer.Option(metavar="CSV", help="Orders already given.")]
SolverName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Solve through PuLP, with any solver that it lists, such as HiGHS.")
]
ModelFolder = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Also write an LP file a stage, replacing an earlier run's.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run sweeps and ensembles on this Dask cluster.")
]


def write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise bad_input(
            str(path), "", f"it cannot be written ({error.strerror})", "Choose a file in a folder that exists"
        ) from None


def open_roads(source: str, crs: str | None, layer: str | None, encoding: str | None) -> "Scenario":
    from floodcore.files.scenario.load import load_scenario
    from floodcore.settings import RoadSettings

    return load_scenario(source, roads=RoadSettings(crs=crs, layer=layer, encoding=encoding))


def open_with(source: str, **dispatch: object) -> "Scenario":
    """The scenario, with whichever dispatch settings were given as options."""
    from floodcore.files.scenario.load import load_scenario

    given = {name: value for name, value in dispatch.items() if value is not None}
    return load_scenario(source).with_settings(dispatch=given)


def parse_point(text: str, option: str) -> "LonLat":
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        raise bad_input(option, "", f"'{text}' is not a point", "Write it as LON,LAT, such as 114.05,22.54") from None
    return lon, lat
