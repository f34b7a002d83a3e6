"""`make screenshot` draws docs/figures/dashboard.png again."""

import io
from pathlib import Path

from PIL import Image

from tests.browser.chromium import play_sample, running_chromium
from tests.server import running_server

FIGURE = Path(__file__).parents[2] / "docs" / "figures" / "dashboard.png"


def main():
    with running_server() as server, running_chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 900}, device_scale_factor=1.5)
        page.goto(server.url)
        play_sample(page)
        page.get_by_label("Key to look up").fill("search3.uk.example")
        page.get_by_role("button", name="Look up").click()
        page.locator("#point strong").wait_for()
        page.get_by_role("heading", name="sample-requests", exact=True).click()
        image = Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB")
    image.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(FIGURE, optimize=True)
    print(f"{FIGURE.name}: {FIGURE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
