"""A program that was written against a release keeps working."""

import json
from pathlib import Path

import pytest
from interface import interface

RELEASES = sorted((Path(__file__).parent / "fixtures").glob("interface-*.json"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_name_argument_flag_key_and_column_still_exists(release):
    now, released = interface(), json.loads(release.read_text(encoding="utf-8"))
    assert len(released) > 150
    gone = {place: set(names) - set(now.get(place, ())) for place, names in released.items()}
    assert not {place: names for place, names in gone.items() if names}
