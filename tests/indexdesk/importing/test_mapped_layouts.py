"""One table, written in random layouts with the mapping for each, always gives the same events."""

import csv
import io
import json
from datetime import date
from decimal import Decimal

import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from indexdesk.importing import importer
from indexdesk.importing.formats.tables import Upload
from ledger.events.mappings import MappingUsed
from ledger.events.reference import Securities, Security
from ledger.record import Record

IDS = ["ALFA", "NA", "0700"]
RECORD = Record().plus([Securities(facts=tuple(Security(id=each, currency="USD") for each in IDS))])
KEYS = st.tuples(st.dates(date(1990, 1, 1), date(2024, 12, 31)), st.sampled_from(IDS))
AMOUNTS = st.integers(1, 10**8).map(lambda each: Decimal(each).scaleb(-3))
HEADINGS = ["close", "date", "Ex Date", "終値", "from", "it's", "a.b", "Value (USD)", "x1"]


class Layout:
    """A vendor's habits. `written` gives a file and the `[file]` of its mapping."""

    def __init__(self, draw):
        def one_of(*choices):
            return draw(st.sampled_from(choices))

        self.draw, self.one_of = draw, one_of
        self.dates = one_of("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%y%m%d", "%d %b %Y", "%Y年%m月%d日")
        self.mark, self.grouped, self.scale = one_of(".", ","), one_of(True, False), one_of(0, 2, 3)
        self.blank = one_of("", "NA", "-", "n/v")

    def number(self, value):
        spelt = f"{value.scaleb(self.scale):{',' * self.grouped}f}"
        return spelt.translate(str.maketrans(".,", ",.")) if self.mark == "," else spelt

    def written(self, rows, names=None):
        """Also the expression for each column of `rows`."""
        form = self.one_of("text", "workbook", "records", "arrays", *() if names else ("bare", "widths"))
        order = self.draw(st.permutations(range(len(rows[0]))))
        names = names or self.draw(st.permutations(HEADINGS))[: len(order)]
        if form == "bare":
            names = [f"column_{order.index(nth) + 1}" for nth in range(len(order))]
        head, *body = ([row[nth] for nth in order] for row in (names, *self.draw(st.permutations(rows))))
        file = {"dates": self.dates, "decimal": "comma" if self.mark == "," else "point", "thousands": self.grouped}
        content, own = getattr(self, f"_{form}")(head, body)
        return Upload("file", content), file | own | {"missing": self.blank}, [f"`{each}`" for each in names]

    def _framed(self, head, body):
        titles = [["A title"], []][: self.one_of(0, 1, 2)]
        header = self.one_of(len(titles) + 1, head[0])
        return [*titles, head, *body, ["End of file"], ["No warranty"]], {"header": header, "end": "End of .*"}

    def _delimited(self, rows, file):
        delimiter, encoding = self.one_of(",", ";", "|", "~"), self.one_of("utf-8", "utf-16", "shift_jis")
        csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=self.one_of("\n", "\r\n")).writerows(rows)
        return text.getvalue().encode(encoding), file | {"delimiter": delimiter, "encoding": encoding}

    def _text(self, head, body):
        return self._delimited(*self._framed(head, body))

    def _bare(self, head, body):
        return self._delimited(body, {"header": False})

    def _workbook(self, head, body):
        rows, file = self._framed(head, body)
        with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
            sheet = book.add_worksheet()
            for nth, row in enumerate(rows):
                sheet.write_row(nth, 0, row)
        return content.getvalue(), file

    def _records(self, head, body):
        rows = [dict(zip(head, row, strict=True)) for row in body]
        return json.dumps({"errors": [{"code": 0}], "data": {"rows": rows}}).encode(), {"json": "data.rows"}

    def _arrays(self, head, body):
        return json.dumps({"columns": head, "data": body}, indent=1).encode(), {"json": "data"}

    def _widths(self, head, body):
        text = "\n".join("".join(self.one_of(str.ljust, str.rjust)(each, 60) for each in row) for row in body)
        widths = {f"widths.{json.dumps(name)}": [60 * nth + 1, 60 * nth + 60] for nth, name in enumerate(head)}
        return text.encode(), widths | {"length": 60 * len(head)}


def events(kind, source, file=None, columns=None, rules=()):
    """Without what only says where each came from."""

    def table(title, keys):
        return "".join([f"{title}\n", *(f"{key} = {json.dumps(each)}\n" for key, each in keys.items())])

    tables = [table("[file]", file), table("[columns]", columns)] if file else []
    text = "".join([f'kind = "{kind}"\n', *tables, *(table("[[rules]]", each) for each in rules)])
    found = importer.prepare(kind, [source], "add", {"mapping": Upload("m", text.encode())} if file else {})(RECORD)
    return [each.model_copy(update={"source": None}) for each in found.events if not isinstance(each, MappingUsed)]


@settings(max_examples=60)
@given(st.dictionaries(KEYS, AMOUNTS, min_size=1, max_size=6), st.data())
def test_closes(closes, data):
    layout, rules = Layout(data.draw), []
    if data.draw(st.booleans()):
        rows = [
            [
                day.strftime(layout.dates),
                *(layout.number(closes[day, id_]) if (day, id_) in closes else layout.blank for id_ in IDS),
            ]
            for day in sorted({day for day, _ in closes})
        ]
        source, file, (day, *_) = layout.written(rows, ["day", *(f"px {each}" for each in IDS)])
        file, id_, close, rules = file | {"wide": "day"}, "code", "value", [{"match.heading": "px (?P<code>.+)"}]
    else:
        rows = [[day.strftime(layout.dates), id_, layout.number(close), "EQ"] for (day, id_), close in closes.items()]
        source, file, (day, id_, close, series) = layout.written([*rows, [*rows[0][:2], "1", "BL"]])
        rules = [{"when": f"{series} == 'EQ'"}, {"when": f"{series} in ['BL']", "skip": "block deals"}]

    mapped = events("prices", source, file, {"date": day, "id": id_, "close": f"{close} / 10 ** {layout.scale}"}, rules)

    plain = events("prices", [{"date": day, "id": id_, "close": close} for (day, id_), close in closes.items()])
    assert [each.encode() for each in mapped] == [each.encode() for each in plain] != []


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(KEYS, AMOUNTS, st.integers(2, 9), st.booleans()),
        min_size=1,
        max_size=3,
        unique_by=lambda each: each[0][1],
    ),
    st.data(),
)
def test_actions_in_free_text(actions, data):
    layout, rows, plain = Layout(data.draw), [], []
    for (day, id_), amount, held, has_bonus in actions:
        parts = [f"Dividend {layout.number(amount)}", *[f"Bonus 1 for {held}"] * has_bonus]
        rows.append([day.strftime(layout.dates), id_, " & ".join(data.draw(st.permutations(parts)))])
        plain += [{"ex_date": day, "id": id_, "type": "dividend", "amount": amount}]
        plain += [{"ex_date": day, "id": id_, "type": "stock_dividend", "ratio": f"1:{held}"}] * has_bonus
    source, file, (day, id_, text) = layout.written(rows)
    match = f"match.{json.dumps(text.strip('`'))}"
    rules = [
        {match: "Dividend (?P<paid>.+)", "columns.type": "'dividend'", "columns.amount": f"paid / {10**layout.scale}"},
        {match: r"Bonus 1 for (?P<held>\d)", "columns.type": "'stock_dividend'", "columns.ratio": "1 / held"},
    ]
    file |= {"parts.column": text.strip("`"), "parts.at": "&"}

    mapped = events("actions", source, file, {"ex_date": day, "id": id_}, rules)

    assert [{*each.facts} for each in mapped] == [{*each.facts} for each in events("actions", plain)] != []
