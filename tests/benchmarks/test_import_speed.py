"""How the cost of importing a feed grows with its size."""

import pytest
from feeds import DAY, timed, write_feed

import metro_des as md
from benchmarks.measure import peak_allocated, peak_resident_mb, ratio, seconds

pytestmark = pytest.mark.benchmark


def test_a_million_stop_times(tmp_path):
    def feed(trips):
        return write_feed(
            tmp_path / str(trips), *(timed("ABCDEFGHIJKLMNOPQRST", n) for n in range(trips))
        )

    large, small = feed(50_000), feed(5000)
    work = [
        lambda path=path: seconds(lambda: md.from_gtfs(path, "R", DAY)) for path in (large, small)
    ]
    times, taken, _ = ratio(*work, rounds=3)
    peak = peak_resident_mb(
        "import", "gtfs", large, "--route", "R", "--date", DAY, "--out", tmp_path / "out"
    )
    print(f"\nA million stop times: {taken:.1f} s, {times:.1f} times a tenth, {peak:.0f} MB")
    assert times <= 12
    assert peak < 1000


def test_a_network_feed_ten_times_the_size(tmp_path):
    def work(trips):
        ways = ("ABCDEFGHIJ", "JIHGFEDCBA", "ABCDEKLMNO", "ONMLKEDCBA")
        calls = (timed(ways[n % 4], 75 * n, link=240) for n in range(trips))
        feed = write_feed(tmp_path / str(trips), *calls, lines="RRXX" * (trips // 4))
        return lambda: md.simulate(md.from_gtfs(feed, None, DAY)).calls

    large, small = work(6000), work(600)
    times = ratio(lambda: seconds(large), lambda: seconds(small), rounds=3)[0]
    memory = peak_allocated(large) / peak_allocated(small)
    print(f"\nten times the trips, imported and run: {times:.1f} and {memory:.1f} times the memory")
    assert max(times, memory) <= 12


def test_new_yorks_day(shared_data, tmp_path):
    feed = shared_data / "gtfs" / "nyc.zip"
    command = "import", "gtfs", feed, "--all-rail", "--date", "2018-07-11", "--out", tmp_path
    peaks = peak_resident_mb(*command), peak_resident_mb("run", tmp_path)
    print(f"\nNew York's day: {peaks[0]:.0f} MB to import, {peaks[1]:.0f} MB to run")
    assert max(peaks) < 1500
