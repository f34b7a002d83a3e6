"""Recover a picture of a night sky from far fewer measurements than it has pixels.

Run it as `python examples/sparse_image.py [sparse-image.png]`. It needs Pillow.
"""

import math
import sys

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from sketch import Design

SIDE = 192
STARS = 40
CAPTION_HEIGHT = 24
ZOOM = 2


def night_sky() -> NDArray[np.float64]:
    """Small crosses on black. A lit pixel is at least 50 of 255."""
    rng, sky = np.random.default_rng(0), np.zeros((SIDE, SIDE))
    for row, column in rng.integers(1, SIDE - 1, (STARS, 2)):
        brightness = rng.uniform(100, 255)
        sky[row - 1 : row + 2, column] = sky[row, column - 1 : column + 2] = brightness / 2
        sky[row, column] = brightness
    return sky


def recover(image: NDArray[np.float64], measurements: int) -> NDArray[np.float64]:
    design = Design(alpha=0.05, measurements=measurements)
    y = design.measure(image.ravel())
    return design.decode(y, domain=image.size).reshape(image.shape)


def side_by_side(images: dict[str, NDArray[np.float64]]) -> Image.Image:
    side = SIDE * ZOOM
    picture = Image.new("L", (len(images) * (side + 4) - 4, side + CAPTION_HEIGHT), "white")
    for place, (caption, image) in enumerate(images.items()):
        pixels = np.clip(image, 0, 255).round().astype(np.uint8).repeat(ZOOM, 0).repeat(ZOOM, 1)
        picture.paste(Image.fromarray(pixels), (place * (side + 4), CAPTION_HEIGHT))
        ImageDraw.Draw(picture).text((place * (side + 4) + 4, 4), caption, "black", font_size=14)
    return picture


def main(path: str = "sparse-image.png") -> None:
    sky = night_sky()
    lit = np.count_nonzero(sky)
    enough = math.ceil(lit * math.log(sky.size / 0.01))  # K ln(N/δ), the paper's size as α → 0.
    images = {f"{sky.size:,} pixels, {lit} of them lit": sky}
    for measurements in (enough // 3, enough):
        recovered = recover(sky, measurements)
        wrong = np.count_nonzero(np.abs(recovered - sky) >= 0.5)
        caption = f"{measurements:,} measurements: {wrong:,} pixels wrong"
        images[caption] = recovered
        print(caption)
    side_by_side(images).save(path)
    print(f"Saved {path}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
