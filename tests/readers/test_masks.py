"""Label masks. A contour through the middles of the pixels' sides encloses their number less one half."""

import io
import struct
import warnings

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw
from scipy import ndimage
from support.common import png

from curvefem import limits
from curvefem.errors import CurvefemWarning, InputError
from curvefem.readers import read_curve, read_outlines

pytestmark = pytest.mark.filterwarnings("error")

CELLS = np.zeros((12, 20), dtype=int)
CELLS[2:6, 3:9] = 2  # 24 pixels around (5.5, 3.5)
CELLS[2:9, 9:14] = 1  # 35 pixels around (11, 5), touching the other


@pytest.fixture
def save(tmp_path):
    def save(image, name="mask.npy", **options):
        if name.endswith(".npy"):
            np.save(tmp_path / name, image)
        else:
            (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(
                tmp_path / name, **options
            )
        return tmp_path / name

    return save


def regions(path):
    count = read_outlines(path, outline=1)[1]
    curves = [read_curve(path, outline=k + 1) for k in range(count)]
    return [(curve.area + 0.5, *curve.centroid.round(9)) for curve in curves]


def palette(labels):
    image = Image.fromarray(labels.astype("u1"))
    image.putpalette([9, 9, 9, 255, 0, 0, 255, 0, 0])
    return image


@pytest.mark.parametrize(
    ("name", "image"),
    [
        ("8.png", CELLS.astype("u1")),
        ("16.png", CELLS.astype("u2") * 256),
        ("palette.png", palette(CELLS)),
        ("colours.png", np.array([[0, 0, 0], [0, 0, 9], [0, 9, 0]], "u1")[CELLS]),
        ("transparent.png", np.array([[7, 7, 7, 0], [0, 0, 0, 255], [9, 0, 0, 255]], "u1")[CELLS]),
        ("16.tif", CELLS.astype(">u2") * 256),
        ("32.tiff", np.where(CELLS, CELLS + 2**30, 0).astype("i4")),
        ("float.tif", CELLS.astype("f4")),
        ("64.npy", CELLS * 2**40),
        ("float.npy", np.asfortranarray(CELLS[None], float)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_label_has_an_outline(save, name, image):
    assert regions(save(image, name)) == [(35, 11, 5), (24, 5.5, 3.5)]


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.npy"])
def test_one_bit(save, name):
    assert regions(save(CELLS == 2, name)) == [(24, 5.5, 3.5)]


def test_a_tiff_that_shows_zero_as_white(save):
    path = save(255 * (CELLS == 2).astype("u1"), "a.tif")
    black, white = (struct.pack("<HHIH", 262, 3, 1, value) for value in (1, 0))
    assert path.read_bytes().count(black) == 1
    path.write_bytes(path.read_bytes().replace(black, white))
    assert regions(path) == [(24, 5.5, 3.5)]


def test_a_dark_object_on_white(save):
    with pytest.warns(CurvefemWarning, match="255, which fills the border, for the background"):
        assert read_curve(save(255 * (CELLS != 2).astype("u1"), "a.png")).area == 23.5


def test_the_pages_of_a_stack(save):
    first, second = (Image.fromarray((k == CELLS).astype("u1")) for k in (2, 1))
    tiff = save(first, "a.tif", save_all=True, append_images=[second], compression="tiff_lzw")
    for path in tiff, save(np.stack([first, second])):
        assert regions(path) == [(24, 5.5, 3.5), (35, 11, 5)]


@pytest.mark.parametrize("turns", range(4))
def test_only_the_region_at_the_border_draws_a_warning(save, turns):
    path = save(np.rot90(CELLS[:, 3:], turns))
    assert read_curve(path, outline=1).area == 34.5
    with pytest.warns(CurvefemWarning, match="label 2 touches the image's border"):
        assert read_curve(path, outline=2).area == 23.5


def test_a_nucleus_leaves_its_cell_whole(save):
    mask = np.pad(np.pad(np.full((3, 3), 2), 2, constant_values=1), 1)
    with pytest.warns(CurvefemWarning, match="label 1 has holes"):
        assert regions(save(mask)) == [(49, 4, 4), (9, 4, 4)]


def test_ragged_regions_enclose_their_own_pixels(save):
    mask = np.pad(np.random.default_rng(0).random((20, 24)) < 0.62, 1)
    labels, count = ndimage.label(mask)
    y, x = np.indices(mask.shape)
    path = save(mask)
    assert read_outlines(path, outline=1)[1] == count
    for k in range(1, count + 1):
        filled = ndimage.binary_fill_holes(labels == k, np.ones((3, 3)))
        with warnings.catch_warnings(record=True, action="always") as remarks:
            found = shapely.Polygon(read_curve(path, outline=k).points)
        assert len(remarks) == (filled != (labels == k)).any()  # of holes
        assert (found.is_valid, found.area) == (True, filled.sum() - 0.5)
        assert (shapely.contains_xy(found, x, y) == filled).all()


def test_an_outline_starts_above_its_first_pixel_and_goes_right(save):
    """Checkpoints know a curve by its points, in their order."""
    points = read_curve(save(np.pad([[True, True]], 8))).points - 8
    assert points.tolist() == [[0, -0.5], [1, -0.5], [1.5, 0], [1, 0.5], [0, 0.5], [-0.5, 0]]


@pytest.mark.parametrize("colour", ["white", "red"])
@pytest.mark.parametrize("shape", ["polygon", "line"])
def test_a_drawn_line_is_no_mask(save, shape, colour):
    image = Image.new("RGB", (40, 30))
    getattr(ImageDraw.Draw(image), shape)(
        [3, 3, 35, 9, 20, 25], **{"fill" if shape == "line" else "outline": colour}
    )
    with pytest.warns(CurvefemWarning, match="drawn line"):
        read_curve(save(image, "a.png"), outline=1)


def photographs():
    y, x = np.mgrid[-40:40, -40:40]
    blob = 200 * np.exp(-(x**2 + y**2) / 500)
    noisy = (blob + np.random.default_rng(0).uniform(0, 30, blob.shape)).astype("u1")
    soft_edge = (255 * np.clip(30.5 - np.hypot(x, y), 0, 1)).astype("u1")
    return {
        "noisy.png": noisy,
        "colour.png": np.dstack([noisy, noisy.T, noisy]),
        "smooth.tif": blob.astype("u2"),
        "soft.png": soft_edge,
        "probabilities.npy": blob / 200,
        "lossy.jpg": CELLS.astype("u1"),
    }


@pytest.mark.parametrize("name", photographs())
def test_photographs_are_refused_with_advice(save, name):
    with pytest.raises(InputError, match="Segment it first"):
        read_curve(save(photographs()[name], name))


def cut_short():
    Image.fromarray(CELLS.astype("u1")).save(file := io.BytesIO(), "PNG")
    return file.getvalue()[:55]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (png(9000, 9000, 8, 0, b""), "limit of 67,108,864 pixels"),
        (png(10**6, 10**6, 1, 0, b""), "limit of 67,108,864 pixels"),
        (png(1, 1, 16, 2, bytes(7)), "several channels"),
        (png(5, 5, 8, 0, bytes(30)), "empty"),
        (cut_short(), "not valid image"),
        (b"prose", "no PNG or TIFF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused_images(tmp_path, data, cause):
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_curve(tmp_path / "a.png")


@pytest.mark.parametrize(("limit", "value"), [("MASK_PIXELS", 400), ("MASK_PAGES", 1), ("NODES", 60)])
def test_the_limits_hold_for_all_pages_together(save, monkeypatch, limit, value):
    page = Image.fromarray(CELLS.astype("u1"))
    monkeypatch.setattr(limits, limit, value)
    assert read_curve(save(page, "a.tif"), outline=1).area == 34.5
    with pytest.raises(InputError, match="limit"):
        read_curve(save(page, "b.tif", save_all=True, append_images=[page]))
