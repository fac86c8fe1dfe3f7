"""An index of two stocks, and the folders and the file of its evening."""

import csv
import hashlib

from indexdesk import Fault, Stopped
from tests import story

PASSWORD, TOKEN = "planted-pass/word 7Q", "PlantedToken9Z"

INBOX = """
[inbox]
folder = "inbox"
settle_seconds = 0

[[inbox.rules]]
pattern = "fix-*.csv"
kind = "prices"
correct = true
reason = "The vendor's correction"

[[inbox.rules]]
pattern = "actions*.csv"
kind = "actions"

[[inbox.rules]]
pattern = "prices*.csv"
kind = "prices"

[[inbox.rules]]
pattern = "securities*.csv"
kind = "securities"
"""
FUND = '[[clients]]\nname = "fund"\nindices = ["IDX"]\nto = "fund"\n'
HOOK = '[[alerts]]\nname = "chat"\nurl_env = "HOOK_URL"\n'
CUT_OFF = '[[cut_offs]]\ntime = "18:30"\ntimezone = "America/New_York"\n'
RECALCULATE = '[close]\nrecalculate = "As the policy says"\n'
TABLES = ["levels", "closing", "opening", "proforma", "actions", "manifest"]


def launch(desk, **rules):
    """Five shares of A at 100 and ten of B at 50, so that a level is 5 A + 10 B."""
    story.securities(desk, "A", "B")
    story.define(desk, **rules)
    story.weights(desk, A=0.5, B=0.5)


def closes(day, **prices):
    return "date,id,close\n" + "".join(f"{day},{id_},{close}\n" for id_, close in prices.items())


def daily(day, version=None):
    return [f"IDX_{day}_{f'v{version}_' if version else ''}{table}.csv" for table in TABLES]


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


class Office:
    def __init__(self, desk, folder):
        self.desk, self.folder, self.file = desk, folder, folder / "evening.toml"
        self.inbox, self.fund = folder / "inbox", folder / "fund"
        self.inbox.mkdir()
        self.fund.mkdir()
        self._seen = 0

    def plan(self, *parts):
        self.file.write_text("\n".join(parts))

    def drop(self, name, text):
        (self.inbox / name).write_text(text)

    def run(self, *troubles, **options):
        """It must end with just these troubles, each given as its kind and subject."""
        try:
            done = self.desk.evening(self.file, **options)
        except (Stopped, Fault) as error:
            done = error.done
        assert [f"{each.kind} {each.subject.rpartition('/')[2]}" for each in done.troubles] == [*troubles], (
            done.troubles
        )
        return done

    def lying(self, where):
        return sorted(each.name for each in (self.inbox / where).glob("*/*"))

    def sent(self):
        """The names on record, since this was last asked."""
        names = [each.name for each in self.desk.deliveries()]
        new, self._seen = names[self._seen :], len(names)
        return new
