"""axe-core on every page of the console, in light and in dark."""

from axe_playwright_python.sync_playwright import Axe

from indexdesk.server.access import ROLES, Access
from tests import story
from tests.indexdesk.server.ledgers import add_a_selection, stage_a_close
from tests.indexdesk.server.pages import follow
from tests.indexdesk.server.test_roles import TABLE

# The theme changes nothing but colours. Folded parts are opened, but not the menus, which would cover the page.
CHECK = """async () => {
  document.querySelectorAll("details:not(.menu)").forEach((each) => { each.open = true; });
  const found = [];
  for (const [theme, options] of [["light", {}], ["dark", { runOnly: ["color-contrast", "link-in-text-block"] }]]) {
    document.documentElement.dataset.theme = theme;
    const { violations } = await axe.run({ resultTypes: ["violations"], ...options });
    for (const { id, nodes } of violations) found.push([theme, id, ...nodes.map((each) => each.html.slice(0, 100))]);
  }
  return found;
}"""
NO_PAGES = ("/api/", "/static/", "/live", "/files/", "/discretion", "/client", "{")


def test_axe_finds_nothing_on_any_page(sign_in, desk, url):
    add_a_selection(desk)
    stage_a_close(desk)
    story.action(desk, "dividend", "C", story.FRIDAY, amount=1)
    story.prices(desk, story.TUESDAY, correct=True, A=[104])
    desk.recalculate("IDX", reason="A typo")
    story.prices(desk, story.FRIDAY, A=[240], B=[50])
    desk.disruption.declare(security="C", since=story.THURSDAY, reason="Halted")
    access, found = Access(desk), {}
    page = sign_in(access.issue(access.add("all", ROLES).name).token)
    # The browser's driver brings the script in, so each page keeps its policy.
    page.add_init_script(Axe().axe_script)

    def check():
        found[f"{len(found)} {page.url.removeprefix(url)}"] = page.evaluate(CHECK)

    def upload(label, content, button):
        page.get_by_label(label, exact=True).set_input_files(
            {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
        )
        follow(page, "button", button)
        check()

    gets = [request.split()[1] for _, request, *_ in TABLE if request.startswith("GET ")]
    for path in [*(each for each in gets if not any(part in each for part in NO_PAGES)), "/nowhere", "/?as_of=6"]:
        assert page.goto(url + path).ok == (path != "/nowhere"), path
        check()
    page.goto(f"{url}/indices/IDX/reconciliation")
    upload("File", b"date,level\n2024-01-09,1010\n2024-01-10,1050\n", "Compare")
    page.goto(f"{url}/definitions")
    page.get_by_label("The rulebook").fill("id = 1")
    follow(page, "button", "Check")
    check()
    page.goto(url)
    page.get_by_label("Despite these doubts").first.check()
    follow(page, "button", "Close IDX")
    check()
    page.goto(f"{url}/inputs")
    upload("Files", b"date,id,close\n2024-01-10,A,111\n", "Preview")
    sign_in("client", "/client").get_by_role("link", name="Your indices").wait_for()
    check()
    page.context.clear_cookies()
    page.goto(url)
    check()
    sign_in("client", "/client")
    check()

    assert len(found) > 30
    faults = [f"{where}: {each}" for where, what in found.items() for each in what]
    assert not faults, "\n".join(faults)
