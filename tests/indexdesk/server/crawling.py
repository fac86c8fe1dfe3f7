"""Asking for everything that a user can read. The table of roles has every route, so a new one is crawled too."""

import io
import re
import zipfile
from itertools import product
from urllib.parse import parse_qsl, urlencode

import polars

from indexdesk.server.guard import _parameters
from tests.indexdesk.server.test_roles import ROUTES, TABLE, route_of

# Each is tried by itself, wherever a route has a parameter of that name.
_VALUES = {
    "format": ["csv", "xlsx", "parquet"],
    "view": ["published", "corrected"],
    "at": ["next-open", "pending"],
    "date": ["2024-01-08", "2024-01-11"],
    "to": ["2024-03-01"],
    "event": [2, 3],
}


def crawl(client, paths, **values):
    """Each address with its answer as text. `paths` and `values` give more to try for parameters, by their names."""
    for request in (row[1] for row in TABLE if row[1].startswith("GET") and "{" not in row[1]):
        route, (path, _, query) = ROUTES[route_of(request)], request.split()[1].partition("?")
        given, names = dict(parse_qsl(query)), sorted(_parameters(route.dependant))
        usual = route.path_regex.match(path).groupdict()
        chosen = product(*(paths.get(name, [value]) for name, value in usual.items()))
        others = [route.path_format.format(**dict(zip(usual, each, strict=True))) for each in chosen]
        varied = [given | {name: value} for name in names for value in (_VALUES | values).get(name, ())]
        asked = [*((each, given) for each in (path, *others)), *((path, each) for each in varied)]
        for address in dict.fromkeys(each + f"?{urlencode(query)}" * bool(query) for each, query in asked):
            response = client.get(address)
            assert response.status_code < 500, address
            yield address, f"{dict(response.headers)} {text_of(response.content)}"
            if response.status_code in (303, 401) or "This needs the role" in response.text:
                break


def holding(answers, phrase):
    """The addresses whose answers hold a phrase."""
    return {address for address, text in answers if re.search(phrase, text, re.IGNORECASE)}


def text_of(content):
    """Zip files are unpacked, workbooks among them, and Parquet is decoded."""
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "\n".join(f"{name} {text_of(archive.read(name))}" for name in archive.namelist())
    if content.startswith(b"PAR1"):
        return polars.read_parquet(content).write_csv()
    return content.decode(errors="replace")
