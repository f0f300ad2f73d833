"""A ladder of streets that can be checked by eye, and a desk on it. Every road takes 100 s a kilometre."""

import numpy as np

from floodcore import Incident, Unit
from floodcore.water.model_cells import Lattice
from floodcore.water.model_run import ModelRun, Output
from tests.builders import after, at, city, road, site, station

FLEET = (
    Unit("E1", "West", "engine", 5),
    Unit("T1", "West", "high-water truck", 4),
    Unit("B1", "West", "boat", 3),
    Unit("E2", "East", "engine", 5),
)


def ladder(units=(), **scenario):
    """High Street runs 6 km along y = 0 and Back Lane along y = 1000, with a rung at every kilometre."""
    streets = [
        road((x, y), (x + 1000, y), name=name)
        for y, name in ((0, "High Street"), (1000, "Back Lane"))
        for x in range(0, 6000, 1000)
    ]
    streets += [road((x, 0), (x, 1000), name=f"Rung {x}") for x in range(0, 7000, 1000)]
    places = {
        "stations": [station("West", 0, 0, 60, 10), station("East", 6000, 1000, 41, 7)],
        "sites": [site("Quay", 3000, 0), site("Mill", 4000, 0)],
    }
    return city(*streets, **{**places, **scenario}).with_units(units)


def start(units=(), **scenario):
    return Incident.start(ladder(units, **scenario), keep_storm="maps" in scenario, live=True)


def commit(incident):
    state = incident.state()
    incident.commit(state.recommendation.orders, version=state.version)
    return state.recommendation.orders


def sent(incident):
    return [(order.site, *(order.units or (order.station,))) for order in incident.state().recommendation.orders]


def alerts(incident, kind):
    return [alert for alert in incident.state().alerts if alert.kind == kind]


def depth_m(incident, site_id):
    """The latest in use."""
    series = incident.state().books.series.get(site_id)
    return series.depths_m[-1] if series else None


def feed(incident, wall, depths_m, site_id="Quay", every_min=1):
    """A poll a reading."""
    for one in depths_m:
        wall.wait(every_min)
        incident.receive("city", [(wall.now, site_id, one)])


def model_run(floods, minutes=range(0, 121, 10), name="run.nc", issued=None, east_m=0):
    """100 m cells over the whole ladder. A flood is ((west, south, east, north), depth, from minute, until minute)."""
    x, y = np.meshgrid(np.arange(-500, 6500, 100) + 50, np.arange(-550, 1550, 100) + 50)
    outputs = []
    for minute in minutes:
        depths_m = np.zeros(x.shape)
        for (west, south, east, north), deep_m, first, last in floods:
            depths_m[(west < x) & (x < east) & (south < y) & (y < north) & (first <= minute < last)] = deep_m
        outputs.append(Output.of(depths_m))
    (lon, lat), (far_lon, _), (_, far_lat) = at(east_m - 500, -550), at(east_m + 6500, -550), at(east_m - 500, 1550)
    transform = ((far_lon - lon) / 70, 0.0, lon, 0.0, (far_lat - lat) / 21, lat)
    cells = Lattice(np.arange(71.0), np.arange(22.0), transform, "EPSG:4326")
    return ModelRun(name, tuple(map(after, minutes)), cells, np.ones(x.size, bool), tuple(outputs), issued)
