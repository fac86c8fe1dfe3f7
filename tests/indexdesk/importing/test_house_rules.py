"""Rulebooks that extend files."""

import hashlib
import json
from datetime import date

import jsonschema
import pytest

from indexdesk import BadInput, Desk
from indexdesk.importing import rulebooks
from ledger.events.indices import IndexDefined

HOUSE = """currency = "USD"
calendar = "weekdays"
start = 2024-01-08
base_level = 100

[rounding]
level = 4
price = 6
"""
CHILD = 'extends = "house.toml"\nid = "IDX"\nname = "Child"\n'


@pytest.fixture
def write(tmp_path):
    def written(name, text):
        path = tmp_path / "rules" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return written


def test_a_chain_merges_nearest_last_and_its_files_are_on_record(cli, desk, write):
    middle = 'extends = "../house.toml"\nbase_level = 500\nrounding.level = 3\nrounding.fx = 5\n'
    write("house.toml", HOUSE)
    write("sectors/all.toml", middle)
    child = write("child.toml", CHILD.replace("house", "sectors/all") + "rounding.level = 1\n")

    checked = json.loads(cli("rulebook", "check", child).out)
    cli("define", child)

    assert json.loads(cli("rulebook", "show", "IDX").out) == checked
    assert (checked["base_level"], checked["rounding"]) == ("500", {"level": 1, "price": 6, "fx": 5})
    ((_, defined),) = desk._ledger.read().entries(IndexDefined, "IDX")
    assert defined.source.name == "child.toml"
    assert [(each.name, each.sha256) for each in defined.extends] == [
        ("all.toml", hashlib.sha256(middle.encode()).hexdigest()),
        ("house.toml", hashlib.sha256(HOUSE.encode()).hexdigest()),
    ]


@pytest.mark.parametrize(
    ("house", "more", "error"),
    [
        (HOUSE + "fx = 99\n", "rounding.level = 1\n", "house.toml, line 9: rounding.fx is '99'"),
        (HOUSE + "fx = 99\n", "rounding.fx = 98\n", "child.toml, line 4: rounding.fx is '98'"),
        (HOUSE + "levle = 2\n", "", "house.toml, line 9: unknown key rounding.levle"),
        (HOUSE.replace("-08", "-07"), "", "house.toml, line 3: start: 2024-01-07 is not a day"),
        ('variants = ["XTR"]\n' + HOUSE, "", "house.toml, line 1: variants: XTR is not one of"),
        (HOUSE.replace("base_level = 100", ""), "", "child.toml: base_level is missing"),
        (HOUSE + "fx =\n", "", "house.toml, line 9: not valid TOML"),
        ('extends = "child.toml"\n', "", "in a circle: child.toml extends house.toml extends child.toml"),
        ('\nextends = "gone.toml"\n', "", "house.toml, line 2: extends: there is no file"),
        ('extends = "../outside.toml"\n', "", "stays inside the folder of"),
        ('extends = "link.toml"\n', "", "stays inside the folder of"),
        ('extends = ["a.toml"]\n', "", "is not a preset, nor the name of a .toml file"),
    ],
)
def test_an_error_names_the_file_and_line_where_it_is_written(cli, desk, write, house, more, error):
    write("house.toml", house).with_name("link.toml").symlink_to(write("../outside.toml", HOUSE))

    assert error in cli("define", write("child.toml", CHILD + more), expect=2).err
    assert desk.position == 0


def test_a_mapping_reads_no_file(desk, write, monkeypatch):
    house = write("house.toml", HOUSE)
    monkeypatch.chdir(house.parent)

    for name in ("house.toml", str(house), "gone.toml"):
        with pytest.raises(BadInput, match="never reads the machine's files"):
            desk.define({"extends": name, "id": "IDX", "name": "Child"})
    desk.define(write("child.toml", CHILD))
    with pytest.raises(BadInput, match="never reads the machine's files"):
        desk.committee.propose("amend", "IDX", "Again", effective=date(2024, 3, 1), changes={"extends": "house.toml"})


def test_a_child_switches_off_what_it_inherits_and_the_schema_agrees(write):
    write("house.toml", 'extends = "motif-aging-of-america"\n[maintenance]\nreference_prices = true\n')
    whole = rulebooks.rulebook(rulebooks.document(write("child.toml", CHILD)))
    off = ["schedule", "money_market", "composition.pick", *(f"overlays.{name}" for name in whole.overlays)]
    text = CHILD + 'variants = ["PR"]\n' + "".join(f'{table}.method = "none"\n' for table in off)
    written = rulebooks.document(write("child.toml", text))

    bare = rulebooks.rulebook(written)

    assert all((whole.schedule, whole.money_market, whole.overlays))
    assert (bare.schedule, bare.money_market, bare.overlays, bare.composition.pick.method) == (None, None, {}, "none")
    validator = jsonschema.Draft202012Validator(Desk.rulebook_schema())
    validator.validate(written.data)
    validator.validate({"currency": "USD", "rounding": {"level": 4}})
    assert not validator.is_valid({"extends": "house-rules"})
    assert not validator.is_valid({"id": "IDX", "currency": "USD"})


def test_a_table_that_was_switched_off_can_be_given_anew(write):
    write("top.toml", HOUSE + "[maintenance]\nfollow_shares = true\n")
    write("house.toml", 'extends = "top.toml"\nmaintenance.method = "none"\n')

    rules = rulebooks.rulebook(rulebooks.document(write("child.toml", CHILD + "maintenance.reference_prices = true")))

    assert (rules.maintenance.follow_shares, rules.maintenance.reference_prices) == (False, True)


def test_an_amendment_takes_in_changed_house_rules_and_needs_them_no_more(desk, write):
    house, child = write("house.toml", HOUSE + "[maintenance]\nreference_prices = true\n"), write("child.toml", CHILD)
    desk.define(child)
    desk.committee.form("BOARD", ["ann", "bob"], quorum=1, on="2024-01-02")
    terms = {"effective": date(2025, 3, 3), "changes": child, "on": "2024-01-03", "proposer": "bob"}

    house.write_text(HOUSE + "fx = 99\n")
    with pytest.raises(BadInput, match=r"house\.toml, line 9: rounding\.fx"):
        desk.committee.propose("amend", "IDX", "House rules", **terms)
    house.write_text(HOUSE + 'fx = 5\n[maintenance]\nmethod = "none"\n')
    motion = desk.committee.propose("amend", "IDX", "House rules", **terms)
    house.unlink()
    desk.committee.vote(motion, "for", member="ann", on="2024-01-03")
    desk.committee.decide(motion, on="2024-01-03")

    amended = desk.rulebook("IDX", on="2025-03-03")
    assert (amended["rounding"]["fx"], "maintenance" in amended) == (5, False)
