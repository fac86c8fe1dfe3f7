"""Five evenings against real servers, with all that can go wrong in a week."""

import signal
import subprocess
import sys
import threading
from collections import Counter
from pathlib import Path

from indexdesk.desk.internal import InternalDesk
from ledger.events.indices import LevelsPublished
from tests import story
from tests.indexdesk.evening import office as plans
from tests.indexdesk.evening.office import PASSWORD, TOKEN, closes, daily, launch, rows, sha256
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY


def test_five_evenings(office, desk, db, cli, sftp, hook, mail):
    launch(desk)
    office.plan(plans.INBOX, plans.RECALCULATE, plans.CUT_OFF, sftp.client, plans.FUND, plans.HOOK, mail.channel)
    said = []

    def evening(day, time="18:00", expect=0):
        said.append(cli("evening", office.file, "--at", f"{day}T{time}-05:00", expect=expect))
        return said[-1]

    def killed(operation, nth):
        """The process dies while the server holds back its answer to the nth such operation."""
        command = [sys.executable, "-m", "indexdesk", "--db", db, "--actor", "operator", "evening", office.file]
        process, count, struck = subprocess.Popen(command, cwd=Path(__file__).parents[3]), Counter(), threading.Event()

        def strike(done, name):
            count[done] += 1
            if done == operation and count[done] == nth:
                process.kill()
                struck.set()
                raise OSError(5, "The caller is gone")

        sftp.after = strike
        assert process.wait() == -signal.SIGKILL
        assert struck.wait(60)
        sftp.after = lambda *_: None

    # Monday goes well, and a second run finds nothing to do.
    office.drop("prices-mon.csv", closes(MONDAY, A=100, B=50))
    assert "close IDX: 1 day(s)" in evening(MONDAY).out
    position = desk.position
    assert evening(MONDAY, "19:00").out == ""
    assert (desk.position, hook.heard()) == (position, [])

    # On Tuesday the file is late.
    evening(TUESDAY, "18:29")
    for time in ("18:30", "18:35"):
        assert "LATE IDX: The level of 2024-01-09 was due by 2024-01-09 18:30" in evening(TUESDAY, time, expect=3).err
    assert hook.heard() == ["LATE IDX"]
    office.drop("prices-tue.csv", closes(TUESDAY, A=104, B=49))
    evening(TUESDAY, "19:10")
    assert hook.heard() == ["OVER: IDX is no longer late."]

    # On Wednesday it is bad, and comes again.
    office.drop("prices-wed.csv", closes(WEDNESDAY, A=106, B="5O"))
    evening(WEDNESDAY, expect=3)
    assert office.lying("aside") == ["prices-wed.csv", "prices-wed.csv.reasons.txt"]
    assert "prices-wed.csv, line 3: " in next(office.inbox.glob("aside/*/*.txt")).read_text()
    assert [each.split()[0] for each in hook.heard()] == ["FILE", "STOPPED"]
    office.drop("prices-wed.csv", closes(WEDNESDAY, A=106, B=51))
    evening(WEDNESDAY, "18:20")
    assert len(hook.heard()) == 2

    # On Thursday, Tuesday's close of A is corrected, and the bank's server is down.
    sftp.down = True
    office.drop("fix-tue.csv", closes(TUESDAY, A=108))
    office.drop("prices-thu.csv", closes(THURSDAY, A=110, B=52))
    for time in ("18:00", "18:05"):
        assert "DELIVERY bank: " in evening(THURSDAY, time, expect=4).err
    assert hook.heard() == ["DELIVERY bank"]
    assert (office.fund / daily(THURSDAY)[-1]).exists()
    assert not (sftp.folder / daily(THURSDAY)[0]).exists()
    sftp.down = False

    # On Friday it is killed twice: halfway through a file, and between a file's arrival and its record.
    office.drop("prices-fri.csv", closes(FRIDAY, A=112, B=50))
    killed("write", 3)
    assert len(list(sftp.folder.glob(".*.partial"))) == 1
    half_way = {each.name: sha256(each) for each in sftp.folder.glob("IDX*")}
    killed("rename", 7)
    evening(FRIDAY)
    assert hook.heard() == ["OVER: bank has all its files."]

    assert story.levels(desk) == ["1000.00", "1030.00", "1040.00", "1070.00", "1060.00"]
    [notice] = desk.notices()
    restated = daily(TUESDAY, notice.commit)
    first = [name for day in (MONDAY, TUESDAY, WEDNESDAY) for name in daily(day)]
    wanted = [*first, f"IDX_{WEDNESDAY}_v{notice.commit}_notice.txt", *restated, *daily(THURSDAY), *daily(FRIDAY)]
    for client, folder in (("bank", sftp.folder), ("fund", office.fund)):
        listed = cli("deliveries", "--client", client, "--format", "csv").rows()
        assert [each["name"] for each in listed] == wanted
        assert {each.name: sha256(each) for each in folder.iterdir()} == {e["name"]: e["sha256"] for e in listed}
        for manifest in folder.glob("*manifest.csv"):
            assert all(sha256(folder / each["name"]) == each["sha256"] for each in rows(manifest))
        assert [rows(folder / names[0])[0]["level"] for names in (daily(TUESDAY), restated)] == ["1010.00", "1030.00"]
    assert all(sha256(sftp.folder / name) == digest for name, digest in half_way.items())

    publications = InternalDesk.of(desk)._ledger.read().entries(LevelsPublished)
    days = [line.day for _, each in publications if not each.restates for line in each.lines]
    assert days == [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]
    assert [each.name for each in office.inbox.iterdir() if each.is_file()] == office.lying("aside") == []
    assert len([name for name in office.lying("done") if name.endswith(".csv")]) == 7
    assert [each["Subject"].partition(": ")[2] for each in mail.messages] == [
        *("1 new", "1 over", "2 new", "2 over", "1 new", "1 over")
    ]
    assert desk.verify().ok
    kept = b"".join(each.read_bytes() for each in db.parent.glob(f"{db.name}*")) + repr(said).encode()
    assert not any(secret.encode() in kept for secret in (PASSWORD, TOKEN))
