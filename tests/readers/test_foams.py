"""Images whose boundaries are drawn: foams, skeletons, and what sharing them out changes."""

import warnings

import numpy as np
import pytest

from curvefem import CurvefemWarning, InputError, read_curves, read_network

pytestmark = pytest.mark.filterwarnings("error")


def bubbles(radius, rows=4, columns=6):
    """Discs with the labels 1, 2, …, one in the middle of each square of 30 pixels."""
    disc = np.hypot(*np.mgrid[-14.5:15, -14.5:15]) < radius
    return np.kron(np.arange(1, rows * columns + 1).reshape(rows, columns), disc)


@pytest.fixture
def read(tmp_path):
    def read(values, **options):
        """The areas of the regions, and all warnings as one text."""
        np.save(tmp_path / "foam.npy", values)
        with warnings.catch_warnings(record=True, action="always") as caught:
            areas = read_network(tmp_path / "foam.npy", **options).regions()["area"]
        return areas.tolist(), " ".join(str(each.message) for each in caught)

    return read


@pytest.mark.parametrize("radius", [12.5, 14.4])
@pytest.mark.parametrize(("gas", "liquid"), [(255, 0), (0, 255), (1, 2), (None, 0), (None, -3)])
def test_the_bubbles_of_a_wet_foam_are_its_regions(read, radius, gas, liquid):
    labels = bubbles(radius)
    areas, said = read(np.where(labels, labels if gas is None else gas, liquid))
    assert areas == [900] * 24
    assert f"{(labels == 0).mean():.1%} of the network's area" in said
    assert ("forms lines" in said, "specks" in said) == (liquid > 0, False)


def test_a_highlight_in_each_bubble_does_not_swap_the_phases(read):
    areas, said = read(255 * ((bubbles(14) == 0) | (bubbles(2) > 0)))
    assert (areas, "specks" in said) == ([900] * 24, True)


def test_a_pool_of_liquid_is_neither_a_bubble_nor_the_outside(read):
    labels = bubbles(14)
    areas, _ = read(~np.isin(labels, [0, 3, 16]))
    assert (len(areas), sum(areas)) == (22, labels.size)


def test_a_cluster_keeps_the_outside_around_it(read):
    areas, _ = read(np.pad(bubbles(14) > 0, 40))
    assert len(areas) == 24
    assert (bubbles(14) > 0).sum() < sum(areas) < bubbles(14).size


def test_the_share_of_the_area_that_separate_rods_gain(read):
    rods = np.pad(np.tile(np.repeat([1, 0, 2, 0, 3], [10, 2, 10, 2, 10]), (50, 1)), 25)
    areas, said = read(rods)
    assert areas == [550, 600, 550]
    assert (
        f"(200), which are {200 / 1700:.1%} of the network's area and {200 / 8400:.1%} of the image" in said
    )


@pytest.mark.parametrize(("count", "is_told"), [(16, False), (17, True)])
def test_the_share_is_given_above_one_percent(read, count, is_told):
    values = np.kron([[1, 2], [3, 4]], np.ones((20, 20), int))
    values[5, 2 : 2 + count] = -1
    areas, said = read(values)
    assert (areas, f"({count})" in said, "1.1%" in said) == ([400] * 4, True, is_told)


def test_erasing_most_of_the_image_must_be_asked_for(read):
    with pytest.raises(InputError, match=r"erase most.*`boundary_value = V`"):
        read(bubbles(10) > 0)
    assert read(bubbles(10) > 0, boundary_value=0)[0] == [900] * 24
    with pytest.raises(InputError, match="erase most"):
        read((bubbles(14) == 0) | (bubbles(2, 4, 6) == 1), boundary_value=0)


def test_stripes_need_the_boundary_value(read):
    stripes = np.tile(np.repeat([0, 7, 0, 7, 0, 7, 0], [10, 8, 10, 8, 10, 8, 10]), (30, 1))
    with pytest.raises(InputError, match=r"either may mark.*`boundary_value = V`"):
        read(stripes)
    assert read(stripes, boundary_value=7)[0] == [14 * 30, 18 * 30, 18 * 30, 14 * 30]
    with pytest.raises(InputError, match=r"no pixel has the `boundary_value` 255.* 0, 7"):
        read(stripes, boundary_value=255)


def test_a_matrix_around_inclusions_stays_a_region_unless_it_is_named(read):
    values = np.where(bubbles(13), bubbles(13), 99)
    areas, said = read(values)
    assert (len(areas), "`boundary_value = 99`" in said) == (25, True)
    assert read(values, boundary_value=0) == (areas, "")
    assert read(values, boundary_value=99)[0] == [900] * 24


def test_the_outlines_of_bubbles_between_white_lines(tmp_path):
    np.save(tmp_path / "a.npy", 255 * (bubbles(12) == 0))
    areas = [each.area for each in read_curves(tmp_path / "a.npy", boundary_value=255)]
    assert areas == [(bubbles(12) == 1).sum() - 0.5] * 24


def test_more_outlines_than_the_limit_are_not_traced(tmp_path, monkeypatch):
    monkeypatch.setattr("curvefem.readers.images.masks.trace", None)
    dots = np.zeros((11, 200, 200), bool)
    dots[:10, ::2, ::2] = dots[10, 5, 5] = True
    np.save(tmp_path / "a.npy", dots)
    with pytest.raises(InputError, match="100,000 outlines"):
        read_curves(tmp_path / "a.npy")


def test_negative_labels_have_no_outlines(tmp_path):
    values = np.pad(np.kron([[1, -2, 2]], np.ones((5, 5), int)), 3)
    np.save(tmp_path / "a.npy", values)
    assert [each.area for each in read_curves(tmp_path / "a.npy")] == [24.5] * 2
    np.save(tmp_path / "a.npy", np.where(values > 0, values - 1, -1))
    with pytest.warns(CurvefemWarning, match="value -1, which fills the border"):
        assert [each.area for each in read_curves(tmp_path / "a.npy")] == [24.5] * 2
