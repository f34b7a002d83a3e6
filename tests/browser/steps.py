"""What the tests do to a server and to the page."""

_DROP = """([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    for (const type of ["dragenter", "drop"])
        document.body.dispatchEvent(new DragEvent(type, {dataTransfer, bubbles: true, cancelable: true}));
}"""


def create(http, name, counts=None, **parameters):
    http.put(f"/v1/sketches/{name}", json=parameters).raise_for_status()
    if counts:
        add(http, name, counts)


def add(http, name, counts):
    columns = {"keys": list(counts), "values": list(counts.values())}
    http.post(f"/v1/sketches/{name}/updates", json=columns).raise_for_status()


def visit(page, address="/"):
    page.goto(address)
    page.locator("#connection[data-state]").wait_for()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def drop(page, name, content):
    page.evaluate(_DROP, [name, list(content.encode() if isinstance(content, str) else content)])


def column(page, name):
    """One column of the chart's listed keys: key, count or bounds."""
    return page.locator(f"#hitters :is(.proven, .likely) .{name}")
