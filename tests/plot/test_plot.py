"""Figures show the numbers in the tables."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from lines import breakdown, line, loop, od, people, two_way
from networks import network, service
from railways import terminal

import metro_des as md


def test_time_distance_draws_the_path_in_the_colour_of_the_load():
    run = md.simulate(line(duration=150, demand__passengers=people((0, "AB"), (0, "AB"))))
    _, ax = plt.subplots()
    assert md.plot.time_distance(run, ax) is ax
    paths = ax.collections[0]
    minutes, metres = np.array(paths.get_segments())[:, 0].T
    assert np.interp([30, 50, 90], minutes * 60, metres) == pytest.approx([50, 400, 1000])
    assert set(paths.get_array()[minutes < 89 / 60]) == {2}
    assert [label.get_text() for label in ax.get_yticklabels()] == ["A", "B"]


def test_no_line_is_drawn_across_the_join_of_a_loop():
    ax = md.plot.time_distance(md.simulate(loop(0, 1000, length=3000, fleet=2)), colour="speed")
    assert abs(np.diff(np.array(ax.collections[0].get_segments())[:, :, 1])).max() < 50


def test_a_name_with_dollar_signs_is_not_mathematics():
    ax = md.plot.time_distance(md.simulate(line(**{"line.stations.0.name": r"$\nonsense$"})))
    ax.figure.canvas.draw()
    assert ax.get_yticklabels()[0].get_text() == r"\$\nonsense\$"


def test_blocks_and_incidents_are_marked():
    scenario = line(
        duration=300, signalling=md.FixedBlock(block_length=500), incidents=[breakdown(0, 45, 100)]
    )
    ax = md.plot.time_distance(md.simulate(scenario))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "block boundary",
        "breakdown",
    ]
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([145 / 60, 500], abs=0.01)


def test_each_figure_shows_its_table():
    crowd = people((0, "AB"), (40, "AC"), (150, "AC"))
    result = md.appraise(
        line(0, 1000, 2000, duration=720, service__dispatches=[100, 300], demand__passengers=crowd),
        method="inelastic",
    )
    run, plot = result.run, md.plot
    assert [bar.get_height() for bar in plot.load_profile(run).patches] == [1.5, 1, 0]
    assert plot.platform_crowding(run).collections[0].get_array()[0, [10, 30, 60, 80]].tolist() == [
        1,
        2,
        0,
        1,
    ]
    assert plot.wait_distribution(run, bin_width=100).patches[
        0
    ].get_data().values * 3 == pytest.approx([1, 2])
    assert plot.headway_series(run, station="A").lines[0].get_xydata().tolist() == [[5, 200]]
    assert plot.headway_histogram(run, bin_width=20).patches[0].get_data().values.argmax() == 10
    assert plot.headway_histogram(run).patches[0].get_data().edges.tolist() == [199.5, 200.5]
    metres, speed = plot.speed_profile(run).lines[0].get_data()
    assert np.interp([50, 500, 1950], metres, speed) == pytest.approx([10, 20, 10], abs=0.01)
    *parts, total = (bar.get_width() for bar in plot.mdp_parts(result).patches)
    assert sum(parts) == pytest.approx(total) == result.mdp


def test_a_sweep_has_a_curve_and_a_band_for_each_variant():
    grid = {"train.cars": [2, 4], "service.headway": [200, 100]}
    table = md.sweep(line(demand__od=od(AB=99)), grid, replications=2, workers=1)
    ax = md.plot.sweep(table, y="mean_wait")
    assert (len(ax.lines), len(ax.collections), ax.get_xlabel()) == (2, 2, "Headway (s)")
    assert (
        ax.lines[0].get_ydata().tolist()
        == table[:4].groupby("service.headway").mean_wait.mean().tolist()
    )


def heights(ax):
    """How far each segment of a time-distance diagram rises."""
    return np.diff(np.array(ax.collections[0].get_segments())[:, :, 1]).ravel()


def texts(labels):
    return [label.get_text() for label in labels]


def test_a_two_way_line_is_drawn_one_way_at_a_time_and_by_the_clock():
    run = md.simulate(two_way(0, 1000, 2000, service={"headway": 300}, clock="23:40"))
    out, back, both = (md.plot.time_distance(run, direction=d) for d in (None, 1, "both"))
    assert heights(out).min() == heights(back).max() == 0
    assert heights(both).min() < 0 < heights(both).max()
    assert (out.get_title(), back.get_title()) == ("A to C", "C to A")
    assert texts(out.get_xticklabels())[:4] == ["23:40", "23:50", "00:00", "00:10"]
    assert out.get_xticklabels()[-1].get_text() == "00:40"
    assert md.plot.time_distance(run, start="23:50", end=900).get_xlim() == (10, 15)


def test_a_window_with_too_many_trains_is_cut_and_says_so():
    run = md.simulate(line(service={"headway": 100}, duration=18_000))
    ax = md.plot.time_distance(run)
    assert ax.get_xlim() == (0, 200)
    assert ax.get_title().startswith("The first 200 of 300 minutes")
    assert md.plot.time_distance(run, end=18_000).get_title() == ""


def test_a_route_that_doubles_back_is_not_folded():
    ax = md.plot.time_distance(md.simulate(network("AB BC BD", service("ABCBD"))))
    assert texts(ax.get_yticklabels()) == list("ABCBD")
    assert (heights(ax).min(), round(heights(ax).max(), -1)) == (0, 50)


@pytest.fixture(scope="module")
def branches():
    """North and South share J to E. In an hour, 24 ride in on South and one rides out on North."""
    riders = people(*((300 * n, "SE") for n in range(12) for _ in "12"), (1000, "EN"))
    services = service("NJE", line="North", offset=0), service("SJE", line="South", offset=100)
    return md.simulate(network("NJ SJ JE", *services, cool_down=900, demand__passengers=riders))


def test_each_figure_of_a_network_takes_a_line_and_a_direction(branches):
    plot, south, home = md.plot, {"line": "south"}, {"line": "North", "direction": 1}
    assert plot.load_profile(branches, **south).patches[0].get_height() == 2
    assert texts(plot.load_profile(branches, **home).get_xticklabels()) == list("EJN")
    waits = branches.legs.set_index("origin").wait
    for chosen, origin, row in ((south, "S", 0), (home, "E", 2)):
        waiting = plot.platform_crowding(branches, **chosen).collections[0].get_array()
        assert waiting.sum(axis=1).nonzero()[0].tolist() == [row]
        shares, edges, _ = plot.wait_distribution(branches, **chosen).patches[0].get_data()
        assert edges[shares.argmax()] == np.mean(waits[origin])
    for name, gap in (("North", 200), ("South", 100)):
        (curve,) = plot.headway_series(branches, station="E", line=name, direction=0).lines
        assert set(curve.get_ydata()) == {gap}
    assert np.nanmax(plot.speed_profile(branches, **home).lines[0].get_ydata()) == 20
    assert plot.headway_histogram(branches, **home).get_title() == "North, inbound"


@pytest.mark.parametrize(
    ("figure", "options", "message"),
    [
        ("load_profile", {"line": "West"}, "unknown line"),
        ("speed_profile", {"direction": 2}, "direction = 2"),
        ("time_distance", {"line": "North", "via": "S"}, "on no route"),
        ("time_distance", {"start": "soon"}, "start = 'soon'"),
        ("headway_series", {"line": "North", "station": "S"}, "not on the line"),
        ("blocking_time", {"line": "North", "between": ("N", "S")}, "two stations on the route"),
        ("load_map", {"show": "speed"}, "show = 'speed'"),
    ],
)
def test_a_choice_that_does_not_exist_is_refused(branches, figure, options, message):
    with pytest.raises(md.ScenarioError, match=message):
        getattr(md.plot, figure)(branches, **options)


def test_a_map_puts_lines_side_by_side_with_widths_in_proportion_to_their_loads(branches):
    strands = md.plot.load_map(branches).collections[0]
    north_in, north, south, south_in = strands.get_segments()
    assert np.array(strands.get_linewidths()).round(1).tolist() == [0.7, 0.7, 8, 8]
    assert np.diff(north, axis=0) == pytest.approx(np.diff(south, axis=0))
    assert 0 < np.hypot(*(north - south)[0]) < 0.1 * np.hypot(*(north_in[0] - south_in[0]))
    shares = md.plot.load_map(branches, show="crowding").collections[0].get_array()
    assert shares[-1] == pytest.approx(100 * 2 / branches.scenario.train.capacity)


def test_north_is_up_and_east_is_right():
    places = [("A", 60, 10), ("B", 60.01, 10), ("C", 60.01, 10.02)]
    rows = [dict(zip(("name", "lat", "lon"), place, strict=True)) for place in places]
    run = md.simulate(network("AB BC", service("ABC"), network__stations=rows))
    points = md.plot.load_map(run, to_scale=True).collections[-1].get_offsets()
    assert points.data == pytest.approx(np.array([[0, 0], [0, 1], [1, 1]]), abs=0.001)


def test_the_gain_map_shows_the_split():
    base = network("AB BC", service("ABC"), demand__od=od(AC=200, BC=50))
    old, new = (
        md.appraise(base.replace({"network.services": [service("ABC", h)]}), method="inelastic")
        for h in (600, 200)
    )
    table, circles = new.split(against=old), md.plot.gain_map(new, old).collections[-1]
    assert circles.get_array()[:2].data == pytest.approx(table.gain / table.passengers)
    assert circles.get_sizes()[0] / circles.get_sizes()[1] == pytest.approx(
        table.gain["A"] / table.gain["B"]
    )


def test_a_terminals_occupation_has_a_lane_for_each_berth_and_lock():
    run = md.simulate(terminal(200, 2, 120, duration=3000))
    ax = md.plot.occupation(run, "B", start=1000, end=3000)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    # In 400 s, two trains arrive on the arrival track for 40 s each, and one leaves across it.
    assert f"the arrival track of the crossover at B ({(2 * 40 + 35) / 400:.0%})" in labels
    assert len(labels) == 3  # No two trains are there at once.
    with pytest.raises(md.ScenarioError, match="station = 'B': has no terminal, junction"):
        md.plot.occupation(md.simulate(line()), "B")


def test_the_stairways_touch_at_the_block_that_limits_the_headway():
    run = md.simulate(line(0, 1000, 3000, signalling=md.FixedBlock(block_length=500)))
    ax, table = md.plot.blocking_time(run), run.minimum_headways()
    first, second = (np.array([p.vertices[:, 0] for p in c.get_paths()]) for c in ax.collections)
    gaps = 60 * (second.min(axis=1) - first.max(axis=1))
    assert gaps == pytest.approx(table.minimum_headway.max() - table.minimum_headway, abs=1e-5)
    assert f"{table.minimum_headway.max():.1f} s" in ax.get_title()


@pytest.mark.parametrize(
    "name",
    [
        "victoria-two-way",
        *(pytest.param(n, marks=pytest.mark.slow) for n in ("victoria", "mexico-city", "london")),
    ],
)
def test_no_label_overlaps_or_is_cut_off(name):
    short = md.load(name).replace({"warmup": 0, "duration": 900, "learning.days": 2})
    result = md.appraise(short, method="inelastic")
    given = {"mdp_parts": [result], "gain_map": [result, result]}
    given["power"] = [md.simulate(md.load("yizhuang").replace({"warmup": 0, "duration": 300}))]
    for figure in set(md.plot.__all__) - {"sweep", "trade_off", "validation", "warmup"}:
        ax = getattr(md.plot, figure)(*given.get(figure, [result.run]))
        ax.figure.canvas.draw()
        inside, page = ax.figure.get_tightbbox(), ax.figure.bbox_inches.padded(0.01)
        assert page.contains(*inside.p0), figure
        assert page.contains(*inside.p1), figure
        labels = [*ax.texts, *(ax.get_yticklabels() if ax.axison else [])]
        boxes = [label.get_window_extent().padded(-1) for label in labels if label.get_text()]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2)), figure


def test_what_has_no_end_in_the_window_is_named_and_the_clock_may_pass_midnight():
    keys = {"service": {"headway": 180}, "clock": "23:40", "incidents": [breakdown(6, 950, 9000)]}
    run = md.simulate(line(0, 1000, 2000, demand__passengers=people((2000, "BC")), **keys))
    assert "still open at the end" in md.plot.headway_histogram(run).get_title()
    assert "1 who gave up or still wait" in md.plot.wait_distribution(run).get_title()
    assert md.plot.time_distance(run, start="23:55", end="00:10").get_xlim() == (15, 30)
