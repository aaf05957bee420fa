"""A place on the Earth for each station, also where the scenario gives none."""

import numpy as np

from metro_des.arrays import Array
from metro_des.planning.layout import Layout
from metro_des.scenario import Scenario
from metro_des.scenario.stations import locations_of

_METRES_PER_DEGREE, _ROUNDS = 111_195.0, 300


def coordinates(scenario: Scenario, layout: Layout) -> tuple[Array, bool]:
    """The latitude and longitude of each station, and whether any had to be made up.

    Those are drawn so that each link has about its length: near the known ones, or else at sea.
    """
    rows = locations_of(layout.stations, scenario.resolved.railway.locations)
    places = np.array([(row.get("lat", np.nan), row.get("lon", np.nan)) for row in rows])
    if (is_known := ~np.isnan(places).any(axis=1)).all():
        return places, False
    centre = places[is_known].mean(axis=0) if is_known.any() else np.array([0.0, -30.0])
    scale = _METRES_PER_DEGREE * np.array([1, np.cos(np.radians(centre[0]))])
    return centre + _drawn(_distances(layout), (places - centre) * scale, is_known) / scale, True


def _distances(layout: Layout) -> Array:
    """Along the track. Parts that no track joins are put well apart."""
    from scipy.sparse.csgraph import shortest_path

    metres = np.zeros((len(layout.stations),) * 2)
    for path in layout.paths:
        for place in range(len(path.stations) - (not path.lap)):
            link = path.stations[place], path.stations[(place + 1) % len(path.stations)]
            metres[link] = path.position(place + 1) - path.position(place)
    metres = shortest_path(metres, directed=False)
    return np.asarray(np.minimum(metres, 1000 + metres[np.isfinite(metres)].max()))


def _drawn(metres: Array, points: Array, is_fixed: Array) -> Array:
    """Classical scaling, and then stress majorisation, in which near pairs count the most."""
    squares = metres**2 - (metres**2).mean(axis=0)
    values, vectors = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    start = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))
    # Two branches that are just alike would start on top of one another, and never part.
    start += np.random.default_rng(0).normal(0, 1, start.shape)
    points = np.where(is_fixed[:, None], points, start)
    weights = np.divide(1, metres**4, out=np.zeros(metres.shape), where=metres > 0)
    weights /= weights.sum(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        gaps = np.hypot(*(np.subtract.outer(axis, axis) for axis in points.T))
        push = weights * metres / np.maximum(gaps, 1e-9)
        better = (weights - push) @ points + push.sum(axis=1, keepdims=True) * points
        points = np.where(is_fixed[:, None], points, (points + better) / 2)
    return points
