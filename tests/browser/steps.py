"""What the tests do to a server and to the page."""

_DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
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


def enter(page, button, key, value):
    page.get_by_label("Key", exact=True).fill(key)
    page.get_by_label("Value", exact=True).fill(value)
    press(page, button)


def drop(page, name, content):
    drop_all(page, {name: content})


def drop_all(page, files):
    encoded = {name: it.encode() if isinstance(it, str) else it for name, it in files.items()}
    page.evaluate(_DROP, [[name, list(content)] for name, content in encoded.items()])


def pick(page, **columns):
    """In the preview, choose a column for each role."""
    for role, name in columns.items():
        page.get_by_label(f"{role.title()} column", exact=True).select_option(label=name)


def add_to_open_sketch(page):
    page.get_by_label("The open sketch").check()
    press(page, "Add to the open sketch")


def names(http):
    return [item["name"] for item in http.get("/v1/sketches").json()["items"]]


def column(page, name):
    """One column of the chart's listed keys: key, count or bounds."""
    return page.locator(f"#hitters :is(.proven, .likely) .{name}")
