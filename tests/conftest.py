from contextlib import suppress
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings
from pages import browser, show  # noqa: F401

import metro_des as md
from metro_des.cli import main

matplotlib.use("Agg")

# Hypothesis has other defaults wherever `CI` is set, among them to ignore the seed. A failure there
# could then not be repeated anywhere else.
settings.register_profile("everywhere", derandomize=False, deadline=None, database=None)
settings.load_profile("everywhere")

# Newer versions of Hypothesis also draw the numbers that they find in whichever of our modules have
# been imported. A seed would then give other scenarios after any edit, or when one test runs alone.
with suppress(ImportError):
    from hypothesis.internal.conjecture import providers
    from hypothesis.internal.conjecture.providers import _local_constants

    providers._get_local_constants = lambda: _local_constants


def pytest_addoption(parser):
    parser.addoption(
        "--write-outputs", action="store_true", help="put each example's output into the manual"
    )


@pytest.fixture(scope="session")
def victoria():
    return md.load("victoria")


@pytest.fixture(scope="session")
def victoria_run(victoria):
    return md.simulate(victoria, seed=1)


@pytest.fixture(scope="session")
def shared_data():
    """Publishers' own files, which are not ours to redistribute."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real GTFS and NUMBAT files are not in ../shared/data")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command in this process. Gives its status, standard output and standard error."""

    def invoke(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return (stopped.value.code, *capsys.readouterr())

    return invoke


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
