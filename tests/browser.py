"""Opens pages in a real browser."""

from contextlib import contextmanager

QUIET_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@contextmanager
def opened(page, path):
    """The page must ask for nothing, complain of nothing, and make no name an element."""
    errors, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda event: errors.append(event))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    yield
    assert (errors, page.locator("b").count()) == ([], 0)
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def place(page, name):
    """Where a node is on the screen: at its label's anchor."""
    label = page.locator(".label").filter(has=page.get_by_text(name, exact=True))
    return tuple(label.evaluate("e => [e.getBoundingClientRect().x, e.getBoundingClientRect().y]"))
