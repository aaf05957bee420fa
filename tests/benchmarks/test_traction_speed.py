"""Running times under forces against SUMO's rail model, and what forces and energy cost."""

import subprocess
from itertools import count, pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import metro_des as md
from benchmarks.measure import ratio, seconds
from metro_des.policies.traction import driver_of

pytestmark = pytest.mark.benchmark
FORCES = {
    "train.mass": 197e3,
    "train.max_force": 290e3,
    "train.max_power": 2400e3,
    "train.resistance": [2500, 30, 12],
    "train.regeneration": 0.7,
    "line.gradients": [
        {"start": 350 * n, "end": 350 * (n + 1), "gradient": 0.02 * (-1) ** n} for n in range(60)
    ],
}


def running_times_in_sumo(scenario, folder):
    """The seconds of each link. SUMO takes the gradient at the head of the train."""
    sumo = pytest.importorskip("sumo", reason="SUMO is not installed: pip install '.[benchmark]'")
    line, train = scenario.line, scenario.train
    limits = [(each.start, each.end, each.speed) for each in line.speed_limits]
    slopes = line.gradients
    ends = {-200.0, line.positions[-1] + 200, *slopes["start"], *slopes["end"]}
    marks = sorted(ends | {edge for limit in limits for edge in limit[:2]})
    rises = (slopes["end"] - slopes["start"]) * slopes["gradient"]
    heights = np.interp(marks, [0, *slopes["end"]], [0, *rises.cumsum()])
    nodes = [
        f'<node id="{n}" x="{x}" y="0" z="{z}"/>'
        for n, (x, z) in enumerate(zip(marks, heights, strict=True))
    ]
    edges, stops = [], []
    for n, (start, end) in enumerate(pairwise(marks)):
        speed = min((v for a, b, v in limits if a <= start < b), default=train.max_speed)
        edges.append(
            f'<edge id="e{n}" from="{n}" to="{n + 1}" length="{end - start}" speed="{speed}" '
            'allow="rail_urban"/>'
        )
        stops += [
            f'<stop lane="e{n}_0" endPos="{at - start}" duration="5"/>'
            for at in line.positions
            if start < at <= end
        ]
    a, b, c = (term / 1000 for term in train.resistance)
    stock = (
        f'<vType id="t" vClass="rail_urban" carFollowModel="Rail" trainType="custom" speedDev="0" '
        f'length="{train.length}" maxSpeed="{train.max_speed}" decel="{train.braking}" '
        f'mass="{train.mass}" massFactor="1" maxPower="{train.max_power / 1000}" '
        f'maxTraction="{train.max_force / 1000}" resCoef_constant="{a}" resCoef_linear="{b}" '
        f'resCoef_quadratic="{c}"/>'
    )
    route = f'<route edges="{" ".join(f"e{n}" for n in range(len(edges)))}"/>'
    vehicle = ['<vehicle id="0" type="t" depart="0">', route, *stops, "</vehicle>"]
    for name, rows in {"nodes": nodes, "edges": edges, "routes": [stock, *vehicle]}.items():
        (folder / f"{name}.xml").write_text("\n".join([f"<{name}>", *rows, f"</{name}>"]))
    commands = (
        "netconvert -n nodes.xml -e edges.xml -o net.xml --no-internal-links --precision 4",
        "sumo -n net.xml -r routes.xml --step-length 0.01 --stop-output calls.xml "
        "--xml-validation never",
    )
    for program, *options in map(str.split, commands):
        command = [Path(sumo.SUMO_HOME, "bin", program), *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    calls = list(ElementTree.parse(folder / "calls.xml").iter("stopinfo"))
    return [float(b.get("started")) - float(a.get("ended")) for a, b in pairwise(calls)]


def test_yizhuang_against_sumos_rail_model(tmp_path):
    alone = {"demand": {}, "service": {"dispatches": [0]}, "warmup": 0, "line.layout": "one-way"}
    scenario = md.load("yizhuang").replace(alone)
    apart = md.simulate(scenario).energy().running_time - running_times_in_sumo(scenario, tmp_path)
    print(f"\nYizhuang less SUMO: {apart.min():.2f} to {apart.max():.2f} s a link")
    assert apart.abs().max() <= 0.5


@pytest.mark.parametrize(
    "changes",
    [{}, {"driving": {"margin": 0.05, "coasting": True}}, {"service.headway": 60}],
    ids=str,
)
def test_an_hour_with_forces_and_energy(victoria, changes):
    seeds = count(1)

    def hour(scenario, *tables):
        run = md.simulate(scenario, next(seeds))
        return run.itineraries, run.summary(), [table(run) for table in tables]

    plain = victoria.replace({k: v for k, v in changes.items() if k != "driving"})
    forces = victoria.replace(FORCES | changes)
    times, *each = ratio(
        lambda: seconds(lambda: hour(forces, md.Run.energy), 15),
        lambda: seconds(lambda: hour(plain), 15),
    )

    def first_hour():
        driver_of.cache_clear()
        hour(forces.replace({}), md.Run.energy)

    first = ratio(
        lambda: seconds(first_hour, 3), lambda: seconds(lambda: hour(plain.replace({})), 3)
    )[0]
    print(f"\n{changes}: {times:.2f} times {each[1] * 1000:.0f} ms; a first run {first:.2f} times")
    assert times <= 2
