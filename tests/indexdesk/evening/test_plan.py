import re
from pathlib import Path

import pytest

from indexdesk import BadInput
from indexdesk.evening.plan import EveningFile
from tests.indexdesk.evening.office import FUND, launch

CLIENT = '[[clients]]\nname = "c"\nindices = "IDX"\n'
RULE = '[inbox]\nfolder = "inbox"\n[[inbox.rules]]\npattern = "*"\n'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (RULE + 'kind = "price"', 5, "is not one of prices"),
        (RULE + 'kind = "prices"\ncorrect = true', 3, "needs a reason"),
        (RULE + 'kind = "prices"\ndates = "european"', 3, "dates takes"),
        (RULE + 'kind = "prices"\ndelimeter = ";"', 6, "did you mean delimiter?"),
        (RULE.replace("[[", 'done = "inbox"\n[[') + 'kind = "prices"', 1, "two folders apart"),
        (RULE + 'kind = "prices"\nmapping = "absent.toml"', 3, "there is no such file or shipped mapping"),
        (RULE + 'kind = "fx"\ncurrency = "USD"', 3, "currency is for"),
        ("# Nothing", None, "is empty"),
        (CLIENT + 'to = "sftp://me:PLANTED@host/in"', 4, "with no password in it"),
        (CLIENT + 'to = "sftp://me:PLANTED/x@host/in"', 4, "with no password in it"),
        (CLIENT + 'to = "ftp://me@host/in"', 4, "give a folder, sftp://"),
        (CLIENT + 'to = "me@host:/in"', 4, "is written sftp://"),
        (CLIENT + 'to = "sftp://me@host/in"\npassword_env = "X"', 1, "SFTP needs known_hosts"),
        (CLIENT + 'to = "s3://lake"', 1, "S3 needs key_env"),
        (CLIENT + 'to = "out"\npassword = "PLANTED"', 5, "did you mean password_env?"),
        (CLIENT + 'to = "out"\nregion = "x"', 1, "region is for an address that starts with s3://"),
        (CLIENT + 'to = "out"\nsince = 20240108', 5, "since"),
        (CLIENT.replace("IDX", "IXD") + 'to = "out"', 3, "no index of this ledger fits 'IXD'"),
        (FUND + FUND, 6, "two clients are named fund"),
        ('[[alerts]]\nname = "a"\nurl_env = "json://host/PLANTED"', 3, "never the secret itself"),
        ('[[alerts]]\nname = "a"\nurl_env = ["json://host/PLANTED"]', 3, "never the secret itself"),
        ('[[cut_offs]]\ntime = 18\ntimezone = "UTC"', 2, "is not a time such as"),
        ('[[cut_offs]]\ntime = "18:00+01:00"\ntimezone = "UTC"', 2, "without an offset"),
        ('[[cut_offs]]\ntime = "18:00"\ntimezone = "New York"', 3, "is not a time zone"),
    ],
)
def test_mistakes_name_their_line_and_no_secret(office, desk, text, line, cause):
    launch(desk)
    office.plan(text)
    position = desk.position
    with pytest.raises(BadInput) as refusal:
        desk.evening(office.file)

    [problem] = refusal.value.problems
    assert (problem.file, problem.line, desk.position) == (str(office.file), line, position)
    assert cause in problem.cause
    assert "PLANTED" not in problem.cause


def test_the_runbooks_file_is_valid(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "evening.md").read_text()
    (tmp_path / "evening.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    assert [each.protocol for each in EveningFile(tmp_path / "evening.toml").plan.clients] == ["file", "sftp", "s3"]
