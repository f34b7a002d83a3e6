import numpy as np
from PIL import Image

from examples import sparse_image


def test_the_saved_picture_shows_the_sky_recovered(tmp_path, capsys):
    sparse_image.main(str(tmp_path / "sky.png"))
    assert ": 0 pixels wrong" in capsys.readouterr().out
    panels = np.asarray(Image.open(tmp_path / "sky.png"))[sparse_image.CAPTION_HEIGHT :].astype(int)
    side = len(panels)
    assert panels[:, :side].any()
    assert np.abs(panels[:, :side] - panels[:, -side:]).max() <= 1
