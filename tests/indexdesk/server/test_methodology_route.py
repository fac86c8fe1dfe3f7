import re


def test_the_rulebook_page_links_to_the_methodology(as_, desk):
    client = as_("viewer")
    link = re.search(r'href="([^"]*)">Download the methodology', client.get("/indices/IDX/rulebook").text)[1]

    for response in (client.get(link), client.get("/api/v1/indices/IDX/exports/methodology")):
        assert response.content == desk.methodology("IDX").content
        assert "IDX_methodology.html" in response.headers["Content-Disposition"]


def test_the_route_reads_no_file(as_, desk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text('extends = "elston-min-volatility"\n')
    assert b"Elston" in desk.methodology("mine.toml").content

    assert "no index mine.toml" in str(as_("viewer").api("/indices/mine.toml/exports/methodology", expect=404))
