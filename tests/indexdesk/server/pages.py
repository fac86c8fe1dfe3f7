"""Reading the console's pages in tests."""

import html
import re


def words(page, part="main"):
    """The text of a page, or of the section with an id."""
    markup = (
        page.text.partition(f'id="{part}"')[2]
        .partition(">")[2]
        .partition("</main>" if part == "main" else "</section>")[0]
    )
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def form_of(page, button):
    """The hidden fields of the form that has a button."""
    (form,) = (each for each in re.findall(r"<form.*?</form>", page.text, re.S) if f">{button}</button>" in each)
    fields = re.findall(r'type="hidden" name="(index|seen|commit)" value="([^"]*)"', form)
    return {name: [value for each, value in fields if each == name] for name, _ in fields}


def after(client, response):
    assert response.status_code == 303, response.text
    return client.get(response.headers["location"])


def follow(page, role, name):
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).first.click()
