"""Road files, frames and graphs, to a network."""

from pathlib import Path

import geopandas as gpd

from floodcore.errors import Findings
from floodcore.files import layers
from floodcore.files.road_schema import standard_lines
from floodcore.network.build import build_network
from floodcore.network.graph import ImportReport, Network
from floodcore.settings import RoadSettings


def read_road_frame(path: Path, settings: RoadSettings, findings: Findings) -> gpd.GeoDataFrame:
    """The file's lines with their own columns, in longitude and latitude."""
    return layers.read_layer(path, "Line", findings, layer=settings.layer, crs=settings.crs, encoding=settings.encoding)


def network_from_frame(
    frame: gpd.GeoDataFrame, settings: RoadSettings, source: str, warnings: tuple[str, ...] = ()
) -> Network:
    findings = Findings()
    lines, counts = standard_lines(frame, settings, source, findings)
    findings.raise_problems()
    return build_network(lines, settings, source, ImportReport(tuple(counts.items()), (*warnings, *findings.warnings)))


def read_roads(path: Path, settings: RoadSettings) -> Network:
    findings = Findings()
    frame = read_road_frame(path, settings, findings)
    return network_from_frame(frame, settings, path.name, tuple(findings.warnings))
