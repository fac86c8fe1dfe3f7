"""Servers, secrets and alerts."""

import logging
import threading

import paramiko
import pytest

from indexdesk import Desk, Fault, Stopped
from indexdesk.evening import outside
from ledger.store import database
from ledger.store.turns import evenings_turn
from tests import story
from tests.indexdesk.evening.office import CUT_OFF, FUND, HOOK, INBOX, PASSWORD, TOKEN, Office, closes, daily, launch
from tests.indexdesk.evening.servers import HOST
from tests.story import FRIDAY, MONDAY, TUESDAY


@pytest.fixture(autouse=True)
def monday(desk):
    launch(desk)
    story.prices(desk, A=[100], B=[50])


@pytest.mark.parametrize("known", ["none", "another"])
def test_a_server_whose_key_is_not_known_never_sees_the_password(office, sftp, known):
    text = sftp.known_hosts(paramiko.ECDSAKey.generate()) if known == "another" else ""
    (office.folder / "known_hosts").write_text(text)
    office.plan(sftp.client)

    told = office.run("delivery bank").troubles[0].text
    assert ("does not match" if text else "not found in known_hosts") in told
    assert (sftp.passwords_seen, (office.folder / "known_hosts").read_text()) == ([], text)


def test_sftp_with_an_encrypted_key(office, sftp, monkeypatch):
    (key := paramiko.ECDSAKey.generate()).write_private_key_file(office.folder / "id", "a phrase")
    sftp.accepted_key = key.get_base64()
    monkeypatch.setenv("PHRASE", "a phrase")
    office.plan(sftp.client.replace('password_env = "BANK_PASSWORD"', 'key_file = "id"\npassphrase_env = "PHRASE"'))
    office.run()
    assert sorted(each.name for each in sftp.folder.iterdir()) == sorted(daily(MONDAY))


def test_s3(office, desk, monkeypatch):
    import boto3
    from moto.server import ThreadedMotoServer

    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("LAKE_KEY", "dummy-key")
    monkeypatch.setenv("LAKE_SECRET", "dummy-secret")
    (server := ThreadedMotoServer(HOST, 0, verbose=False)).start()
    try:
        endpoint = f"http://{HOST}:{server.get_host_and_port()[1]}"
        keys = {"aws_access_key_id": "dummy-key", "aws_secret_access_key": "dummy-secret"}
        s3 = boto3.client("s3", "us-east-1", endpoint_url=endpoint, **keys)
        office.plan(
            f'[[clients]]\nname = "lake"\nindices = "*"\nto = "s3://lake/in/"\nendpoint = "{endpoint}"',
            'key_env = "LAKE_KEY"\nsecret_env = "LAKE_SECRET"',
        )
        assert "bucket does not exist" in office.run("delivery lake").troubles[0].text

        s3.create_bucket(Bucket="lake")
        wanted = {f"in/{each.name}": each.content for each in desk.daily_files("IDX").files}
        same, other = list(wanted)[:2]
        s3.put_object(Bucket="lake", Key=same, Body=wanted[same])
        s3.put_object(Bucket="lake", Key=other, Body=b"theirs")
        assert "other contents" in office.run("delivery lake").troubles[0].text
        s3.delete_object(Bucket="lake", Key=other)
        office.run()

        there = [each["Key"] for each in s3.list_objects_v2(Bucket="lake")["Contents"]]
        assert {key: s3.get_object(Bucket="lake", Key=key)["Body"].read() for key in there} == wanted
        assert office.sent() == daily(MONDAY)
    finally:
        server.stop()


def test_no_secret_shows_when_everything_fails(office, db, cli, sftp, hook, mail, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.CRITICAL, "test-server")
    caplog.handler.setLevel(logging.DEBUG)
    sftp.password, hook.status = "another", 500
    monkeypatch.setenv("ODD_URL", f"nonsense://user:{TOKEN}@{HOST}/{TOKEN}")
    odd = '[[alerts]]\nname = "odd"\nurl_env = "ODD_URL"'
    office.plan(INBOX + "holds = []", sftp.client, HOOK, odd, mail.channel)
    office.drop("securities.csv", f"id,currency\nC,{PASSWORD}\n")

    said = [cli("evening", office.file, *more, expect=4) for more in ([], ["--format", "json"])]
    assert [line.split()[0] for line in said[0].err.splitlines()] == ["FILE", "DELIVERY", "ALERT", "ALERT"]
    assert "Authentication failed" in said[0].err
    assert "'***' is not" in next(office.inbox.glob("aside/*/*.txt")).read_text()
    kept = [each.read_bytes() for each in [*db.parent.glob(f"{db.name}*"), *office.inbox.glob("aside/*/*.txt")]]
    shown = repr([said, kept, caplog.text, [each.get_body().get_content() for each in mail.messages]])
    assert PASSWORD not in shown
    assert TOKEN not in shown


def test_what_is_missing_is_named_and_keeps_nothing_else_back(office, desk, sftp, monkeypatch):
    office.plan(sftp.client, FUND, HOOK)
    monkeypatch.delenv("HOOK_URL", raising=False)
    monkeypatch.setitem(outside._EXTRAS, "sftp", "not_installed")
    bank, chat = office.run("delivery bank", "alert chat").troubles
    assert "pip install 'indexdesk[sftp]'" in bank.text
    assert "HOOK_URL is not set" in chat.text
    assert office.sent() == daily(MONDAY)


def test_a_failed_alert_is_sent_again_with_what_came_and_went(office, desk, hook, mail):
    office.plan(INBOX, CUT_OFF, HOOK, mail.channel + 'on = "alert"')
    hook.status = 503
    office.run("late IDX", "alert chat", at=f"{TUESDAY}T23:59Z")
    office.drop("prices.csv", closes(TUESDAY, A=104, B=49))
    office.drop("other.csv", "")
    office.run("file other.csv", "alert chat", at=f"{TUESDAY}T23:59Z")
    hook.status = 200
    for _ in range(3):
        office.run("file other.csv", at=f"{TUESDAY}T23:59Z")

    assert hook.heard() == ["FILE other.csv", "CAME AND WENT"]
    assert [each["Subject"] for each in mail.messages] == ["indexdesk evening: 1 new", "indexdesk evening: 1 over"]


def test_text_stays_text_in_mail(office, mail):
    office.plan(INBOX, mail.channel)
    office.drop("<b>x\r\nBcc: someone@example.org", "")
    office.run("file <b>x  Bcc: someone@example.org")
    [message] = mail.messages
    assert message["Bcc"] is None
    assert message.get_content_type() == "text/plain"
    assert "<b>x" in message.get_content()


def test_late_goes_by_the_calendar_the_zone_and_the_days_after(office, desk):
    story.prices(desk, TUESDAY, A=[100] * 4, B=[50] * 4)
    assert story.weekday(3, TUESDAY) == FRIDAY
    office.plan('[[cut_offs]]\ntime = 02:00:00\ndays_after = 1\ntimezone = "Asia/Tokyo"')
    # Monday's level is due on Tuesday at 02:00 in Tokyo, which is 17:00 on Monday in UTC.
    office.run(at="2024-01-15T16:59:59Z")
    office.run("late IDX", at="2024-01-15T17:00:00Z")


def test_a_ledger_out_of_reach_is_told_once_and_so_is_its_return(office, desk, hook, monkeypatch):
    # A second channel that cannot be told must not make the first hear it twice.
    office.plan(HOOK, '[[alerts]]\nname = "other"\nurl_env = "NOT_SET"')

    def gone(*_, **__):
        raise Fault("The ledger cannot be reached.")

    with monkeypatch.context() as patched:
        patched.setattr(desk._ledger, "read", gone)
        for _ in range(2):
            office.run("fault The ledger")
    for _ in range(2):
        office.run("alert other")
    assert hook.heard() == ["FAULT The ledger", "OVER: The ledger works again.", "ALERT other"]


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_evenings_take_turns(db, tmp_path, hook, request, engine, monkeypatch):
    location = db if engine == "sqlite" else request.getfixturevalue("postgres")
    if location != db:
        with Desk(location) as empty:
            empty.restore(db)
    with Desk(location) as first, Desk(location) as second:
        office, done = Office(first, tmp_path), []
        office.plan(INBOX, FUND, CUT_OFF, HOOK)
        office.drop("prices.csv", closes(TUESDAY, A=104, B=49))

        def evening(desk):
            with pytest.raises(Stopped) as stopped:
                desk.evening(office.file)
            done.append(len(stopped.value.done.steps))

        threads = [threading.Thread(target=evening, args=(each,)) for each in (first, second)]
        for step in (threading.Thread.start, threading.Thread.join):
            list(map(step, threads))
        assert (sorted(done), office.sent(), hook.heard()) == ([0, 4], daily(MONDAY) + daily(TUESDAY), ["LATE IDX"])

        monkeypatch.setattr(database, "LOCK_SECONDS", 0.01)
        with Desk(location) as third, evenings_turn(first._ledger.database):
            story.securities(second, "C")
            with pytest.raises(Stopped, match="Another evening is still running"):
                third.evening(office.file)
