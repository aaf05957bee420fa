"""The summary that `metro-des run` prints for people."""

import sys

import pytest
from lines import line, people
from networks import network, service


@pytest.fixture
def printed(cli, tmp_path, monkeypatch):
    def of(scenario, *options, is_terminal=True):
        scenario.save(file := tmp_path / "scenario.toml", force=True)
        monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
        return cli("run", file, "--method", "inelastic", *options)[1]

    return of


CROWDED = line(
    service={"dispatches": [60, 360]}, train__capacity=3, demand__passengers=people((0, "AB")) * 4
)


def test_a_terminal_gets_a_few_lines_in_minutes_with_the_worst_places(printed):
    out = printed(CROWDED)
    assert len(out.splitlines()) <= 15
    assert "3.8 min: 2.2 min waiting, 1.5 min riding" in out
    assert "25% by a full train, most at A (outbound)" in out
    assert "4 waiting at A" in out
    assert "3 aboard, 100% of its places, leaving A" in out
    assert not any(word in out for word in ("mdp", "walking", "change", "Energy", "Lines"))


def test_a_pipe_or_all_adds_every_measure_in_its_released_line(printed):
    everything = printed(CROWDED, "--all")
    assert everything == printed(CROWDED, is_terminal=False)
    assert everything.startswith(printed(CROWDED))
    assert f"{'max_load':<25}{3:>14}" in everything.splitlines()


def test_a_network_has_a_row_for_each_line(printed):
    lines = service("AB", line="Red"), service("BC", 600, line="Blue")
    rows = printed(network("AB BC", *lines, demand__passengers=people((0, "AC")))).splitlines()
    assert [row.split()[:5] for row in rows[-2:]] == [
        ["Red", "12.0", "of", "12.0", "1"],
        ["Blue", "6.0", "of", "6.0", "1"],
    ]
    assert "Passengers" not in printed(network("AB BC", *lines))
