"""What a mapping can say, what it refuses, and how it goes on record."""

import hashlib
import json
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from indexdesk import BadInput
from indexdesk.importing.formats.tables import Upload
from ledger.events.mappings import MappingUsed
from tests.story import securities

DAY = "2024-03-15"
CLOSE = {("prices", DAY, "ALFA"): 5.5}
CENTS = 'kind = "prices"\n[columns]\ndate = "d"\nid = "s"\nclose = "c / 100"\n'


def mapping(kind="prices", file="", rest="", **columns):
    if kind == "prices":
        columns = {"date": "d", "id": "'ALFA'", "close": "c"} | columns
    lines = "".join(f"{name} = {json.dumps(each)}\n" for name, each in columns.items() if each)
    return Upload("vendor.toml", f'kind = "{kind}"\n[file]\n{file}\n[columns]\n{lines}{rest}'.encode())


def test_the_example_in_the_manual(take):
    page = (Path(__file__).parents[3] / "docs" / "mappings.md").read_text()
    text, toml = (re.search(f"```{each}\n(.*?)```", page, re.DOTALL)[1] for each in ("csv", "toml"))

    found = take("actions", text, ids={"ACME": "EUR"}, mapping=Upload("vendor.toml", toml.encode()))

    assert found.actions() == {(DAY, "stock_dividend"): Fraction(1, 4), (DAY, "dividend"): Decimal("2.5")}
    assert "skipped 1 row(s), the first on line 3: a meeting" in found.notes


@pytest.mark.parametrize(
    ("text", "given"),
    [
        (f"{DAY},5.5", mapping(file="header = false", date="column_1", close="column_2")),
        (f"x\n,Close\nd,ALFA\n{DAY},5.5", mapping(file="header = [2, 3]", close="`Close ALFA`")),
        (f"d,c\n{DAY},5.5\nSum,5.5\n{DAY},9", mapping(file="end = 'Sum'")),
        (f"On,{DAY}\nc\n5.5", mapping(file="header = 'c'\ntitle = 'On (?P<d>.+)'")),
        (
            "d,c\n113/03/15,5.5",
            mapping(
                date="date(y + 1911, m, n)", rest=r"[[rules]]" + "\n" + r"match.d = '(?P<y>\d+)/(?P<m>\d+)/(?P<n>\d+)'"
            ),
        ),
        (f"d,c,note\n{DAY},5.5\n", mapping(file="ragged = true\nignore = 'note'")),
        pytest.param(f"d,c\n{DAY},5.5\nNo warranty{' at all' * 400}", mapping(file="end = 'No warranty.*'"), id="long"),
        ("d,c\n45366,5.5", mapping(file="dates = 'serial'")),
        (f"d,c,e\n{DAY},n/v,5.5\n2024-03-18,n/v,n/v", mapping(file="missing = 'n/v'", close="c or e")),
        (f"d,c\n{DAY},5.45", mapping(close="round(c, 1)")),
        (f"d,c\n{DAY},0.3", mapping(close="5.5 if c == 0.1 + 0.2 else 1")),
        (f"d,s,c\n{DAY},al,5.5", mapping(id="upper(join(s, 'fa'))")),
        (f"d,c,u\n{DAY},550,Cents", mapping(close="c * unit(u)", rest="[words.unit]\ncents = 0.01")),
        (
            json.dumps({"a": [{"b": {DAY: {"p": {"c": 5.5}}}}]}),
            mapping(file="json = 'a.0.b'", date="key", close="`p.c`"),
        ),
        (json.dumps([[DAY, 5.5]]), mapping(file="json = ''", date="column_1", close="column_2")),
    ],
)
def test_ways_to_say_one_close(take, text, given):
    assert take("prices", text, mapping=given) == CLOSE


@pytest.mark.parametrize(
    ("text", "given", "cause"),
    [
        (f"d,c,mult\n{DAY},5,2", mapping(), "line 1: the mapping says nothing of the column(s) mult"),
        (f"d,close\n{DAY},5", mapping(), "line 1: no column c among d, close"),
        (f"d,c,c\n{DAY},5,6", mapping(file="ignore = '*'"), "no column c among d, column_2, column_3"),
        ("d,c\n15/03/2024,5", mapping(), "line 2: date = d: '15/03/2024' is not a date like %Y-%m-%d"),
        ("d,c\n2024111,5", mapping(file="dates = '%Y%m%d'"), "is not a date like"),
        ("d,c\n03/04/2024,5", mapping(file="dates = ['%d/%m/%Y', '%m/%d/%Y']"), "could be 2024-03-04 or 2024-04-03"),
        (f'd,c\n{DAY},"1,234"', mapping(), "see file.decimal and file.thousands"),
        (f"d;c\n{DAY};1.234", mapping(file="decimal = 'comma'"), "see file.decimal and file.thousands"),
        (f"d,c\n{DAY},1,234", mapping(file="ignore = '*'"), "line 2: more cells than the header has"),
        (f"d,o,c,v\n{DAY},5,100\n", mapping(file="ignore = '*'"), "line 2: fewer cells than the header has"),
        (f"d,A,A\n{DAY},5,6", mapping(file="wide = 'd'", id="heading", close="value"), "column_2 has no name"),
        ('{"d": "2024-03-04", "c": 5}', mapping(file="dates = '%Y-%d-%m'"), "could be 2024-03-04 or 2024-04-03"),
        (f"d,c,e\n{DAY},0,7", mapping(close="c * 1 or e"), "is zero"),
        (f"d,c\n{DAY},N/A", mapping(), "'N/A' is not a number"),
        (f"d,c\n{DAY},£5", mapping(), "in £, but ALFA is quoted in USD"),
        (f"d,c\n{DAY},£5", mapping(close="c * 100"), "has a unit"),
        (f"d,c,m\n{DAY},5,", mapping(close="c / m"), "m has no value to calculate with"),
        (f"d,c,m\n{DAY},5,0", mapping(close="c / m"), "divides by zero"),
        (f"d,c,m\n{DAY},5,999999", mapping(close="c ** m"), "not a whole number of at most 100"),
        (f"d,c\n{DAY},77", mapping(close="((c ** 100) ** 100) ** 100"), "too many digits"),
        (f"d,c\n\n{DAY},-5", mapping(), "line 3: the close -5"),
        (
            f"d,c\n{DAY},5\n{DAY},x",
            mapping(rest="[[rules]]\nwhen = 'c > 0'\n[[rules]]\nskip = 'rest'"),
            "line 3: when c > 0",
        ),
        (f"d,c\n{DAY},5\nEnd\nd,c\n{DAY},6", mapping(file="end = 'End'"), "line 4: the header comes again"),
        (f"d,c\n{DAY},5", mapping(id=""), "the mapping gives no id"),
        (f"d,c,t\n{DAY},5,BETA", mapping(ticker="t"), "its ticker BETA is another security's"),
        (f"d,c\n{DAY},{'5' * 2001}", mapping(rest="[[rules]]\nmatch.c = '.*'\n[[rules]]\nskip = 'x'"), "too long"),
    ],
    ids=lambda each: each[:40] if isinstance(each, str) else "",
)
def test_nothing_is_guessed(refusal, text, given, cause):
    assert cause in refusal("prices", text, mapping=given)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (mapping(file="decimals = 'comma'"), "line 3: unknown key file.decimals; did you mean decimal?"),
        (mapping(file="dates = '%m/%Y'"), "line 3: file.dates: '%m/%Y' must give a year, month and day"),
        (mapping(file="header = 0"), "header is a line's number"),
        (mapping(file="widths.c = [1, 5]"), "widths and length go together"),
        (mapping(file="end = '(a'"), "line 3: file.end: not a valid pattern"),
        (mapping(file="end = '(?=a)b'"), "not a valid pattern"),
        (mapping(file="end = '((.?){100}){100}'"), "counted repeats"),
        (mapping(file="x = " + "[" * 999), "nested more than 32 deep"),
        (mapping(closing="c"), "line 8: prices has no column closing"),
        (mapping(close="c.real"), "line 7: columns.close"),
        (mapping(close="[x for x in c]"), "more than the language allows"),
        (mapping(close="Last Price"), "`backticks`"),
        (mapping(close="open('x')"), "open is no table of words"),
        (mapping(close="c if d else 1"), "a condition must compare"),
        (mapping(rest="[[rules]]\nwhen = 'c'"), "line 9: rules.when: a condition must compare"),
        (mapping("rates", rate="c"), "line 1: kind: this is a mapping for rates, not for prices"),
        ("no-such-vendor", "no such file or shipped mapping"),
    ],
)
def test_a_mapping_that_is_wrong(refusal, given, cause):
    assert cause in refusal("prices", f"d,c\n{DAY},5", mapping=given)


@pytest.mark.parametrize("flag", [{"dates": "day-first"}, {"columns": {"close": "c"}}, {"id": "BETA"}])
def test_a_flag_cannot_overrule_the_mapping_on_record(refusal, flag):
    assert "The mapping settles what" in refusal("prices", f"d,c\n{DAY},5", mapping=mapping(), **flag)


def test_a_pattern_that_would_backtrack_for_ever(refusal):
    given = mapping(rest="[[rules]]\nmatch.c = '(5+)+(5*)*x'")

    assert "no rule of the mapping covers" in refusal("prices", f"d,c\n{DAY},{'5' * 1999}", mapping=given)


def test_one_row_gives_a_fact_for_each_rule_with_more(take):
    rules = """[[rules]]
    when = "paid > 0"
    columns = { type = "'dividend'", amount = "paid" }
    more = true
    [[rules]]
    when = "old != new"
    columns = { type = "'split'", ratio = "new / old" }
    """
    given = mapping("actions", rest=rules, ex_date="d", id="'ALFA'")

    found = take("actions", f"d,paid,old,new\n{DAY},0.5,3,1\n2024-06-14,0.6,1,1", mapping=given)

    assert [each.terms for each in found.facts] == ["0.5", "1:3", "0.6"]


def test_two_equal_payments_that_an_ignored_column_tells_apart(refusal):
    given = mapping("actions", "ignore = '*'", ex_date="d", id="'ALFA'", type="'dividend'", amount="c")

    assert "paid is May here and April there" in refusal(
        "actions", f"d,c,paid\n{DAY},1,April\n{DAY},1,May", mapping=given
    )


def test_a_mark_for_no_value_may_be_a_ticker_too(take):
    given = mapping(file="missing = 'NA'", id="s")

    assert take("prices", f"d,s,c\n{DAY},NA,5\n{DAY},ALFA,NA", mapping=given) == {("prices", DAY, "NA"): 5}


def test_a_figure_is_what_the_mapping_calls_it(take):
    given = mapping("fundamentals", id="'ALFA'", known="d", period_end="'2023-12-31'", curr="c * 1000", scale="c")

    assert take("fundamentals", f"d,c\n{DAY},7", mapping=given).facts[0].figures == {"curr": 7000, "scale": 7}


def test_the_mapping_is_on_record_with_the_facts_and_in_their_audit(desk, cli, tmp_path):
    securities(desk, "ALFA")
    desk.define(
        {"id": "ONE", "name": "One", "currency": "USD", "start": DAY, "calendar": "weekdays", "base_level": 100}
    )
    desk.import_("weights", [{"date": DAY, "index": "ONE", "id": "ALFA", "weight": 1}])
    (toml := tmp_path / "cents.toml").write_text(CENTS)
    (file := tmp_path / "closes.csv").write_text(f"d,s,c\n{DAY},ALFA,550\n2024-03-18,ALFA,605\n")
    sha256 = hashlib.sha256(CENTS.encode()).hexdigest()

    commit = desk.import_("prices", file, mapping=toml).commit
    desk.close("ONE", through="2024-03-18")

    ((position, used),) = desk._ledger.read().entries(MappingUsed)
    assert (position, used.name, used.sha256, used.text) == (commit, "cents.toml", sha256, CENTS)
    read = {(each.kind, each.mapping) for each in desk.audit("ONE", "2024-03-18").inputs}
    assert {each for each in read if each[1]} == {("price", "cents.toml")}
    assert sha256 in cli("audit", "ONE", "2024-03-18").out
    assert desk.import_("prices", file, mapping=toml).commit is None

    file.write_text("d,s,c\n2024-03-18,ALFA,660\n")
    assert "ONE" in cli("impact", "--all", "--what-if", "prices", file, "--mapping", toml).out
    assert "1 retracted" in cli("retract", "prices", file, "--mapping", toml, "--reason", "Wrong").err
    assert desk.revert(desk.position, reason="Right after all").restored == 1


@pytest.mark.parametrize(
    ("kind", "text", "options"),
    [
        (
            "prices",
            "Kurse\n\nDatum;Erster;Schlusskurs;Stücke\n18.03.2024;85,00;85,35;1.204.300\nQuelle: Börse",
            {"id": "BETA"},
        ),
        ("prices", f"Date,ALFA,BETA\n{DAY},5,N/A\n2024-03-18,6,7", {}),
        ("prices", f"Date,ALFA.Close,ALFA.Volume,BETA.Close\n{DAY},5,100,6", {}),
        ("prices", f"Price,Close,Close\nTicker,ALFA,BETA\nDate,,\n{DAY},5,6", {}),
        (
            "prices",
            "PX,Symbol,when\n5,ALFA,03/04/2024",
            {"columns": {"close": "PX", "date": "when"}, "dates": "month-first"},
        ),
        ("fx", f"Date,USD,JPY\n{DAY},1.08,161", {"values": {"base": "EUR"}}),
        ("prices", f"ALFA\nDate,PX_LAST\n{DAY},5", {}),
        ("fx", f"Date,USD,DKK\n{DAY},1.08,7.46", {}),
        (
            "actions",
            f"Ex Date,Ticker,Event,Amount,Ratio\n{DAY},ALFA,Cash Dividend,$0.50,-\n{DAY},BETA,Split,,2-for-1",
            {},
        ),
        ("shares", f"date,id,shares,Free Float (%)\n{DAY},ALFA,1000,85", {}),
        ("fundamentals", f"id,known,period_end,Net Income\nALFA,{DAY},2023-12-31,(12.50)", {}),
        ("attributes", "id,ESG Rating\nALFA,AA", {}),
        ("universe", "As of,15-Mar-2024\nTicker,Asset Class,Weight\nALFA,Equity,99\nUSD,Cash,1", {"id": "FUND"}),
    ],
)
def test_a_first_mapping_records_the_same(desk, take, kind, text, options):
    securities(desk, "ALFA", "BETA")
    written = desk.first_mapping(kind, Upload("file.csv", text.encode()), **options)
    rest = {name: each for name, each in options.items() if name in ("id", "values")}

    guessed, mapped = take(kind, text, **options), take(kind, text, mapping=Upload("m", written.encode()), **rest)

    assert (mapped, mapped.facts) == (guessed, guessed.facts)
    assert guessed or guessed.facts


def test_a_dry_run_writes_it_and_overwrites_nothing(desk, cli, tmp_path):
    securities(desk, "ALFA")
    (file := tmp_path / "ALFA.csv").write_text("Date,Open,Close\n15-Mar-24,5,5.5\n")
    command = "import", "prices", file, "--write-mapping", (toml := tmp_path / "first.toml")

    assert "--dry-run" in cli(*command, expect=2).err
    cli(*command, "--dry-run")
    assert "overwritten" in cli(*command, "--dry-run", expect=2).err
    assert "1 new" in cli("import", "prices", file, "--mapping", toml).err


def test_no_first_mapping_is_given_that_would_record_otherwise(desk):
    securities(desk, "ALFA", "BETA")
    files = Upload("ALFA.csv", f"date,close\n{DAY},5".encode()), Upload("BETA.csv", f"date,last\n{DAY},5".encode())

    with pytest.raises(BadInput, match="No mapping could be written"):
        desk.first_mapping("prices", *files)
