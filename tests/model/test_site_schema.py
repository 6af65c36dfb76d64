"""The JSON Schema that editors are given."""

import json

import pytest
from jsonschema import Draft7Validator

from physical_sites import physical_document
from safewatt_model.inputs.schema import read_document
from safewatt_model.site.file import load_site, site_as_json
from safewatt_model.site.json_schema import site_schema_text
from support import EXAMPLES, ROOT, varied_site

PUBLISHED = (ROOT / "docs" / "site.schema.json").read_text()
EDITOR = Draft7Validator(json.loads(PUBLISHED))


def test_the_published_schema_is_current():
    Draft7Validator.check_schema(EDITOR.schema)
    remedy = "run: safewatt schema > docs/site.schema.json"
    assert EDITOR.schema == json.loads(site_schema_text()), remedy


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/site.*")), ids=lambda p: p.parent.name)
def test_every_example_is_valid_as_written_and_as_saved(path):
    EDITOR.validate(read_document(path))
    EDITOR.validate(json.loads(site_as_json(load_site(path))))


def test_a_site_with_every_key_is_valid():
    EDITOR.validate(varied_site(1).model_dump(mode="json"))
    limit = {"background": "1,5 \N{MICRO SIGN}W/cm²", "margin": "3dB", "heights": [0, "6 feet"]}
    EDITOR.validate(physical_document(limit=limit, levels=2, beamwidth="60°"))


@pytest.mark.parametrize(
    "document",
    [
        physical_document(eirp=3),
        physical_document(eirp="3 m"),
        physical_document(eirp="3 MW"),
        physical_document(rnage=6),
        physical_document(range=-6),
        physical_document(levels=1),
        physical_document(limit={"standard": "fcc"}),
        physical_document(limit={"heights": [0, 1, 2]}),
        physical_document() | {"limit": {}},
        physical_document() | {"models": {"default": {"alpha": 1}}},
        physical_document() | {"chargers": [{"id": "a", "x": 0}]},
    ],
)
def test_a_bad_site_is_invalid(document):
    assert not EDITOR.is_valid(document)


def test_a_json_site_may_name_its_schema(tmp_path):
    document = {"$schema": "./site.schema.json"} | physical_document()
    (tmp_path / "site.json").write_text(json.dumps(document))
    EDITOR.validate(document)
    assert load_site(tmp_path / "site.json").limit.threshold == 6.1
