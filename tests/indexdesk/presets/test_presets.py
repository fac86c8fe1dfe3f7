import csv
import json

import jsonschema
import pytest

from indexdesk.importing import rulebooks

GUIDELINES = [
    "aptus-behavioral-momentum",
    "aptus-min-volatility",
    "atlantic-quality",
    "elston-min-volatility",
    "motif-aging-of-america",
]


@pytest.mark.parametrize("preset", GUIDELINES)
def test_a_presets_schedule(cli, shared, preset):
    with (shared / "cases/schedules.csv").open() as file:
        expected = [
            (row["selection_date"], row["rebalance_date"]) for row in csv.DictReader(file) if row["preset"] == preset
        ]

    rows = cli("schedule", preset, "--from", "2023-01-01", "--to", "2026-12-31", "--format", "csv").rows()

    assert [(row["selection_date"], row["rebalance_date"]) for row in rows] == expected


@pytest.mark.parametrize("preset", GUIDELINES)
def test_a_preset_without_its_inputs_names_what_is_missing(cli, preset):
    cli("define", preset)

    assert "indexdesk import prices" in cli("close", "--all", expect=3).err


def test_the_presets_meet_the_schema(cli):
    schema = json.loads(cli("rulebook", "schema").out)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)

    for preset in rulebooks.presets():
        written = json.loads(json.dumps(rulebooks.document(preset).data, default=str))
        validator.validate(written)
        validator.validate({"extends": preset, "composition": {"pick": {"count": 30}}})
        assert not validator.is_valid(written | {"rounding": {"levle": 2}})


def test_checking_a_rulebook_records_nothing_and_points_at_the_line(cli, desk, tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text(
        'extends = "aptus-behavioral-momentum"\nid = "MINE"\n\n[composition]\n[composition.pick]\ncount = 30\n'
    )
    assert json.loads(cli("rulebook", "check", file).out)["composition"]["pick"]["buffer"] == "60"

    file.write_text(file.read_text() + 'by = "rnak"\n')

    assert "mine.toml, line 4: composition: there is no score rnak" in cli("rulebook", "check", file, expect=2).err
    assert desk.position == 0
