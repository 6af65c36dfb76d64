"""The scenarios in this folder, as tests. Run them with `pytest examples/tests`."""

from pathlib import Path

import pytest

import safewatt

HERE = Path(__file__).parent
SITE = safewatt.load_site(HERE.parent / "office" / "site.toml")


@pytest.mark.parametrize("path", sorted(HERE.glob("*.toml")), ids=lambda path: path.stem)
def test_scenario(path):
    run = safewatt.simulate(SITE, scenario=safewatt.load_scenario(path))
    assert run.problems == []
