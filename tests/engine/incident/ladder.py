"""A ladder of streets that can be checked by eye, and a desk on it. Every road takes 100 s a kilometre."""

from floodcore import Incident, Unit
from tests.builders import city, road, site, station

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
