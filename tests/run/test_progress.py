"""The progress bar of a long run."""

import gc

import pytest
from lines import line, od

import metro_des as md
from metro_des import progress

SCENARIO = line(service={"headway": 300}, demand__od=od(AB=60))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 0.0)


def test_a_short_run_shows_no_bar(capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 1e6)
    md.simulate(SCENARIO, progress=True)
    assert not capsys.readouterr().err


@pytest.mark.usefixtures("impatient")
def test_a_long_run_shows_one_only_to_an_audience_and_gives_the_same_result(capsys, monkeypatch):
    quiet = md.simulate(SCENARIO)
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "has_an_audience", lambda: True)
    assert md.simulate(SCENARIO).events.equals(quiet.events)
    assert "/60 simulated min" in capsys.readouterr().err


@pytest.mark.usefixtures("impatient")
def test_an_appraisal_shows_its_rounds(capsys):
    md.appraise(SCENARIO.replace({"economics.willingness_to_pay.high": 5}), progress=True)
    assert "Round 2" in capsys.readouterr().err


@pytest.mark.usefixtures("impatient")
def test_ctrl_c_leaves_everything_ready_for_the_next_run(capsys):
    class Interrupted(md.Controller):
        def hold(self, view):
            if view.time > 1000:
                raise KeyboardInterrupt
            return 0

    with pytest.raises(KeyboardInterrupt):
        md.simulate(SCENARIO.replace({"control": Interrupted()}), progress=True)
    assert capsys.readouterr().err.endswith("\r")
    assert gc.isenabled()
    md.simulate(SCENARIO)
    assert not capsys.readouterr().err
