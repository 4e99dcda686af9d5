"""TIFF stacks, pixel sizes and `scale`. Page k holds a box of 4 rows and k + 3 columns."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from support.common import contents, png

from curvefem import CurvefemWarning, InputError, limits, load, read_curve, read_curves
from curvefem.readers import survey
from curvefem.readers.images.pictures import read_image
from curvefem.readers.outline import Reading
from curvefem.readers.samples import read_samples

pytestmark = pytest.mark.filterwarnings("error")

STACK = np.zeros((6, 20, 24), dtype="u1")
for k, page in enumerate(STACK):
    page[2:6, 3 : k + 6] = 1
AREAS = [4 * (k + 3) - 0.5 for k in range(6)]
LAST = np.moveaxis(STACK, 0, -1)


def tiff(values, **options):
    tifffile.imwrite(file := io.BytesIO(), values, **options)
    return file.getvalue()


def areas(path):
    return [each.area for each in survey(path, 1, Reading())[1]]


@pytest.mark.parametrize(
    ("values", "options", "pages"),
    [
        (STACK.astype(">u8"), {"byteorder": ">", "bigtiff": True}, 6),
        (STACK.astype("f8"), {"compression": "zlib", "tile": (16, 16)}, 6),
        (STACK, {"truncate": True}, 6),
        (STACK.reshape(3, 2, 20, 24), {"imagej": True, "metadata": {"axes": "TZYX"}}, 6),
        (STACK, {"ome": True, "metadata": {"axes": "ZYX"}}, 6),
        (STACK[:4].astype("u2"), {"photometric": "rgb", "planarconfig": "separate"}, 4),
        (LAST[..., :3], {"photometric": "rgb"}, 3),
        (LAST, {"photometric": "minisblack", "planarconfig": "contig"}, 6),
        (STACK[0, ..., None] * np.uint8([200, 0, 9]), {"photometric": "rgb"}, 1),
    ],
)
def test_every_page_is_read(save, values, options, pages):
    assert areas(save("a.tif", tiff(values, **options))) == AREAS[:pages]


@pytest.mark.parametrize("compression", ["tiff_lzw", "packbits", "tiff_adobe_deflate", "group3", "group4"])
def test_compressed_pages_of_several_sizes_keep_their_order(tmp_path, compression):
    first, *others = (Image.fromarray(page > 0) for page in (STACK[0], STACK[1, :10, :12], STACK[2]))
    first.save(tmp_path / "a.tif", save_all=True, append_images=others, compression=compression)
    assert areas(tmp_path / "a.tif") == AREAS[:3]


@pytest.mark.parametrize(("mode", "compression"), [("L", "jpeg"), ("CMYK", "raw"), ("LA", "tiff_lzw")])
def test_pictures(tmp_path, mode, compression):
    block = np.pad(np.full((8, 8), 255, "u1"), 8)  # JPEG keeps its own blocks
    Image.fromarray(block).convert(mode).save(tmp_path / "a.tif", compression=compression)
    assert areas(tmp_path / "a.tif") == [63.5]


def test_a_preview_is_no_page(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(STACK[0], metadata=None)
        file.write(STACK[0, :9, :9], subfiletype=1, metadata=None)
    assert areas(tmp_path / "a.tif") == AREAS[:1]


def test_axes_without_names(save, tmp_path):
    with pytest.warns(CurvefemWarning, match="taking the last"):
        assert areas(save("a.tif", tiff(LAST))) == AREAS
    np.save(tmp_path / "a.npy", np.tile(LAST[:, :20], 5))
    with pytest.warns(CurvefemWarning) as caught:
        areas(tmp_path / "a.npy")
    assert "taking the first" in str(caught[0].message)


def test_a_stack_that_is_cut_short(save, caplog):
    data = tiff(STACK, imagej=True)
    with pytest.warns(CurvefemWarning, match="pages may be missing"):
        assert areas(save("a.tif", data[: len(data) // 2]))[0] == AREAS[0]
    assert not caplog.records


def test_measured_values_come_as_they_are_stored():
    values = np.random.default_rng(0).random((2, 5, 6, 7), dtype="f4")
    (pixels,) = read_image(tiff(values, imagej=True, metadata={"axes": "TCYX"}), [], measured=True)
    assert (pixels.axes, pixels.values.tolist()) == ("TCYX", values.tolist())


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"imagej": True, "resolution": (4, 2), "metadata": {"unit": "\\u00B5m"}}, [0.25, 0.5, "µm"]),
        ({"ome": True, "metadata": {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2}}, [0.2, 0.2, "µm"]),
        (
            {"ome": True, "metadata": {"PhysicalSizeX": 2, "PhysicalSizeY": 3, "PhysicalSizeYUnit": "m"}},
            [2, 3e6, "µm"],
        ),
        ({"resolution": (100, 100), "resolutionunit": "centimeter"}, [0.01, 0.01, "cm"]),
        ({"resolution": (72, 72)}, None),
        ({"resolution": (0, 0)}, None),
        ({}, None),
    ],
)
def test_inspect_reports_the_pixel_size_and_does_not_apply_it(cli, save, options, size):
    path = save("a.tif", tiff(STACK[0], **options))
    facts = json.loads(cli("inspect", path, "--json").out)
    assert facts["area"] == AREAS[0]
    assert facts["pixel_size"] == (size and dict(zip(["x", "y", "unit"], size, strict=True)))
    assert ("set `scale = " in cli("inspect", path).out) == bool(size)


@pytest.mark.parametrize("scale", [0, -1, np.nan, np.inf, True, "2", [1], [1, 2, 3], [1, [2]], {"x": 1}])
def test_a_wrong_scale(scale):
    with pytest.raises(InputError, match="`scale` must be"):
        read_curve("a.csv", scale=scale)


def test_a_scaled_run_repeats_from_its_folder(cli):
    Path("a.csv").write_text("x,y\n0,0\n4,0\n4,3\n0,3\n")
    assert read_curve("a.csv", scale=0.5).area == 3
    Path("a.toml").write_text(
        'curve = {file = "a.csv", scale = [0.1, 2]}\ntime = {end = 1e-4, step = 1e-4}\n'
    )
    cli("run", "a.toml", "--out", "first", "--engine", "skfem")
    cli("run", "first/case.toml", "--out", "second", "--engine", "skfem")
    assert load("first").frames[0].curve.area == pytest.approx(0.4 * 6)
    assert contents(Path("first")) == contents(Path("second"))
    assert (
        "curve.file"
        in cli("run", "a.toml", "--out", "first", "--resume", "--set", "curve.scale=1", code=2).err
    )


def test_smoothing_that_was_not_scaled(cli):
    np.save("a.npy", np.hypot(*np.mgrid[-25:26, -25:26]) < 20.2)
    Path("a.toml").write_text(
        'curve = {file = "a.npy", scale = 0.1, smooth = 2}\ntime = {end = 1e-4, step = 1e-4}\n'
    )
    assert "amounts to 20 pixels" in cli("run", "a.toml", "--engine", "skfem").err


@pytest.mark.parametrize(("page", "area"), [(1, AREAS[0]), (4, AREAS[3]), (-1, AREAS[5]), (-6, AREAS[0])])
def test_a_page_is_chosen_also_from_a_stack_above_the_limit(save, monkeypatch, page, area):
    data = tiff(STACK.reshape(3, 2, 20, 24), imagej=True, metadata={"axes": "TCYX"}, compression="zlib")
    assert read_curve(save("a.tif", data), page=page).area == area
    monkeypatch.setattr(limits, "MASK_PIXELS", 20 * 24)
    assert read_curve(save("a.tif", data), page=page).area == area


def test_a_large_stack_with_one_directory_is_not_taken_for_its_first_page(save, monkeypatch):
    monkeypatch.setattr(limits, "MASK_PIXELS", 20 * 24)
    with pytest.raises(InputError, match="limit"):
        read_curve(save("a.tif", tiff(STACK, truncate=True)), page=-1)


def test_pages_that_lie_on_top_of_each_other(save):
    with pytest.warns(CurvefemWarning, match="6 pages, which now lie on top of each other.*--page"):
        assert len(read_curves(save("a.tif", tiff(STACK)))) == 6


def names(path):
    return [each.name for each in survey(path, 1, Reading())[1]]


def test_compressed_channels_keep_all_their_bits(save):
    data = tiff(LAST[..., :3] * np.uint16([1, 258, 40000]), photometric="rgb", compression="lzw")
    assert names(save("a.tif", data)) == [
        "channel 1, label 1",
        "channel 2, label 258",
        "channel 3, label 40000",
    ]


@pytest.mark.parametrize("label", [1, 255])
def test_jpeg_damages_labels(save, label):
    disc = np.uint8(label) * (np.hypot(*np.mgrid[-32:32, -32:32]) < 20)
    with pytest.raises(InputError, match="JPEG compression has damaged the labels"):
        read_curve(save("a.tif", tiff(disc, compression="jpeg")))


RAMP = np.arange(48, dtype="u1").reshape(6, 8) % 16
INVERSE = np.tile(257 * np.arange(255, -1, -1, dtype="u2"), (3, 1))


def imagej(values, lines, **options):
    return tiff(values, description="\n".join(["ImageJ=1.54f", *lines.split(), ""]), metadata=None, **options)


def png_of_4_bits():
    rows = np.insert(RAMP[:, ::2] << 4 | RAMP[:, 1::2], 0, 0, axis=1)
    return png(8, 6, 4, 0, rows.tobytes())


@pytest.mark.parametrize(
    ("data", "values"),
    [
        (tiff(RAMP, bitspersample=4), RAMP),
        (png_of_4_bits(), RAMP),
        (tiff(RAMP, photometric="palette", colormap=INVERSE), 255 - RAMP),
        (imagej(RAMP, "", photometric="palette", colormap=INVERSE), RAMP),
        (imagej(RAMP + np.uint16(32760), "cf=0 c0=-32768.0 c1=1.0"), RAMP - 8.0),
        (imagej(RAMP, "cf=1 c0=1 c1=0 c2=0.5"), 1 + RAMP**2.0 / 2),
        (tiff(np.float32([RAMP] * 3), photometric="rgb", planarconfig="separate"), [RAMP] * 3),
        (tiff(np.float64([RAMP] * 4), photometric="rgb", planarconfig="separate"), [RAMP] * 4),
    ],
    ids=range(8),
)
def test_measured_values_come_as_they_are_meant(save, data, values):
    assert np.array_equal(read_samples(save("a.tif", data)), values)


def test_imagejs_signed_labels(save):
    data = imagej(STACK[0] + np.uint16(32768), "cf=0 c0=-32768.0 c1=1.0")
    assert names(save("a.tif", data)) == ["label 1"]


def test_data_that_is_refused_by_name(save, tmp_path):
    with pytest.raises(InputError, match="ImageJ calibration"):
        read_samples(save("a.tif", imagej(RAMP, "cf=10 c0=1 c1=2 c2=3 c3=4")))
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        file.write(RAMP)
        file.write(RAMP)
    with pytest.raises(InputError, match="2 separate images or positions"):
        read_samples(tmp_path / "a.tif")
