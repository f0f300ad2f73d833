"""The speeds that a scenario drives at: the paper's, ordinary response speeds, or those fitted to past trips."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from floodcore.arrays import Floats, Ints
from floodcore.cache import Memo
from floodcore.geo import LonLat
from floodcore.network.graph import DEFAULT_SPEED_MS, GRADE_NAMES, Network, Pace
from floodcore.settings import Driving, SpeedSettings

KMH_PER_MS = 3.6
#: Assumed for a city with no records. The time to start and stop is near that of San Francisco's engines.
ORDINARY = Driving(start_s=60, primary_kmh=60, secondary_kmh=50, local_kmh=40, follows_limits=True, junction_s=1)
#: A laden engine does not keep up with a motorway's limit.
_HIGHEST_LIMIT_MS = 90 / KMH_PER_MS
#: Whatever a fit's terms add up to on some road, its speed stays within these.
SLOWEST_MS, FASTEST_MS = 5 / KMH_PER_MS, 130 / KMH_PER_MS
#: Assumed. The paper's decay was set for trips of minutes, and left alone would bring a long one to a halt.
SPEED_FLOOR = 0.7

_networks: Memo[Network] = Memo(8)


def class_speeds_ms(driving: Driving) -> Floats:
    """Primary, secondary, local."""
    return np.array([driving.primary_kmh, driving.secondary_kmh, driving.local_kmh]) / KMH_PER_MS


def limit_ratios(network: Network) -> Floats:
    """Each road's own speed in the road file, or else its limit, over its class's ordinary speed; 1 with neither."""
    roads, of_class = network.roads, network.grade - 1
    paper_ms = np.array([DEFAULT_SPEED_MS[grade] for grade in GRADE_NAMES])[of_class]
    limit_ms = np.minimum(roads["maxspeed_ms"].to_numpy(float), _HIGHEST_LIMIT_MS)
    stated_ms = np.where(roads["speed_ms"] != paper_ms, roads["speed_ms"], limit_ms)
    return np.where(stated_ms > 0, stated_ms / class_speeds_ms(ORDINARY)[of_class], 1.0)


def junction_shares(network: Network) -> Floats:
    """How many junctions' delay each road bears: half of each that it ends at."""
    is_junction = network.arm_count > 2
    return np.asarray(is_junction[network.tail] / 2 + is_junction[network.head] / 2)


def district_of_roads(network: Network, centres: Sequence[LonLat]) -> Ints:
    """For each road, the centre nearest to its middle."""
    middles = network.geometry.points_at(np.arange(network.road_count), network.length_m / 2)
    return np.asarray(KDTree(np.nan_to_num(network.plane.to_xy(centres), posinf=1e9, neginf=-1e9)).query(middles)[1])


def _dry_speeds_ms(network: Network, driving: Driving) -> Floats:
    s_per_m = 1 / class_speeds_ms(driving)[network.grade - 1]
    if driving.follows_limits:
        s_per_m /= limit_ratios(network)
    if any(district.extra_s_per_km for district in driving.districts):
        extra_s_per_m = np.array([district.extra_s_per_km for district in driving.districts]) / 1000
        s_per_m += extra_s_per_m[district_of_roads(network, [district.centre for district in driving.districts])]
    return 1 / np.clip(s_per_m, 1 / FASTEST_MS, 1 / SLOWEST_MS)


def driving_of(speeds: SpeedSettings) -> Driving | None:
    """``None`` for the paper's speeds, which are in the roads as they were read."""
    if fit := speeds.fit_in_use:
        return fit.driving
    return ORDINARY if speeds.basis == "ordinary" else None


def at_speeds(network: Network, speeds: SpeedSettings) -> Network:
    """The network that is routed on."""
    driving, roads = driving_of(speeds), network.roads
    if driving is None and speeds.factor == 1:
        return network

    def make() -> Network:
        if driving is None:
            return network.with_columns(speed_ms=roads["speed_ms"] * speeds.factor)
        return network.with_columns(
            pace=Pace(driving.start_s, driving.left_turn_s, driving.right_turn_s, SPEED_FLOOR),
            speed_ms=_dry_speeds_ms(network, driving) * speeds.factor,
            delay_s=roads["delay_s"] + driving.junction_s * junction_shares(network),
            **{name: roads[name] * speeds.flood_damping for name in ("alpha", "beta", "gamma")},
        )

    return _networks.get((network.fingerprint, driving, speeds.flood_damping, speeds.factor), make)
