"""The runs from stand to stand that the trains of one path have on a clear line."""

import math
from functools import lru_cache

from metro_des.planning.infrastructure.paths import Path
from metro_des.planning.infrastructure.speeds import Speeds, measured_links
from metro_des.policies.driver import MOST_KEPT, Driver, FreeRun, Zones
from metro_des.scenario import Scenario


class FreeRuns:
    """Each run goes from the position `start` to `end`, with a `load` of so many passengers."""

    def __init__(self, scenario: Scenario, path: Path, driver: Driver, is_timed: bool) -> None:
        """Find a path's runs for trains with times to keep if `is_timed`, else for the others."""
        self.speeds, self._path, self._driver = Speeds(scenario, path, is_timed), path, driver
        self._is_measured = list(map(bool, measured_links(scenario, path)))
        has_times = not all(map(math.isnan, path.usual_times))
        self._has_spare_time = not is_timed and (has_times or driver.spare_share > 0)
        self._allowance = lru_cache(MOST_KEPT)(self._find_allowance)
        self._usual = lru_cache(MOST_KEPT)(self._find_usual)

    def fastest(self, start: float, end: float, load: int = 0) -> FreeRun:
        """Give the quickest run that the lasting limits allow."""
        driver, metres, zones = self._outlook(start, end, load)
        return FreeRun(driver, math.inf, driver.free_run(metres, zones))

    def usual(self, start: float, end: float, load: int = 0) -> FreeRun:
        """Give the run of a train that is not told a time: with its links' times and its margin."""
        return self._usual(start, end, load)

    def timed(self, start: float, end: float, seconds: float, load: int = 0) -> FreeRun:
        """Give the run that takes so many seconds, or else the fastest."""
        driver, metres, zones = self._outlook(start, end, load)
        return driver.timed_run(seconds, metres, zones)

    def varied(self, start: float, end: float, seconds: float, load: int) -> FreeRun:
        """Give a run for some seconds that were drawn at random. It has yet to be `limited`."""
        driver, metres, zones = self._outlook(start, end, load)
        return driver.varied_run(seconds, metres, zones)

    def limited(self, run: FreeRun, start: float, end: float, time: float, load: int) -> FreeRun:
        """Give the run that is driven like another, under the speed limits of a time."""
        driver = run.driver.facing(self._path.terrain, start, load)
        zones = self.speeds.zones(time, start, end, run.top_speed)
        return FreeRun(driver, run.top_speed, driver.free_run(end - start, zones))

    def at(self, time: float, start: float, end: float, load: int) -> FreeRun:
        """Give the `usual` run, under the speed limits of a time."""
        run = self._usual(start, end, load)
        return self.limited(run, start, end, time, load) if self.speeds.changes else run

    def _outlook(self, start: float, end: float, load: int) -> tuple[Driver, float, Zones]:
        driver = self._driver.facing(self._path.terrain, start, load)
        return driver, end - start, self.speeds.usual.ahead(start, end - start)

    def _find_usual(self, start: float, end: float, load: int) -> FreeRun:
        fastest = self.fastest(start, end, load)
        if not self._has_spare_time or start == end:
            return fastest
        least, share = self._allowance(start, end)
        return self.timed(start, end, max(fastest.seconds, least) * (1 + share), load)

    def _find_allowance(self, start: float, end: float) -> tuple[float, float]:
        """Give the seconds that the links' own times ask of a run, and the share to add to it."""
        path, seconds = self._path, self.fastest(start, end).seconds
        places = range(path.place_at(start), path.place_at(end))
        links = [place % len(path.stations) for place in places]
        if any(self._is_measured[link] for link in links):
            # A time that was measured has its margin in it.
            return 0.0, 0.0
        for link in (link for link in links if not math.isnan(path.usual_times[link])):
            fastest = self.fastest(path.position(link), path.position(link + 1))
            seconds += max(path.usual_times[link] - fastest.seconds, 0.0)
        return seconds * any(path.usual_times[link] > 0 for link in links), self._driver.spare_share
