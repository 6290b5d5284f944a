"""VTK files and figures, opened with readers that are not ours."""

import io
from pathlib import Path
from xml.etree import ElementTree

import glauber_tdgl as gt
import numpy as np
import pytest
from matplotlib.image import imread
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader


def read_image(path):
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize("shape", [(7,), (6, 5), (4, 5, 3)])
@pytest.mark.parametrize("options", [{}, {"components": 3, "origin": "corner"}, {"domain": "x < 0.3"}])
def test_vtk_finds_each_value_at_its_position_and_time(shape, options):
    run = gt.evolve(mass=1, shape=shape, spacing=0.25, initial="random:1", times=[0, 0.1], vtk=True, out="o", **options)
    series = ElementTree.parse("o/fields.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in series] == [0, 0.1]
    for entry, field in zip(series, run.to_xarray(), strict=True):
        image = read_image(Path("o", entry.get("file")))
        assert vtk_to_numpy(image.GetFieldData().GetArray("TimeValue")) == [field.t]
        assert image.GetNumberOfPoints() == np.prod(shape)
        for number, value in enumerate(vtk_to_numpy(image.GetPointData().GetArray("m"))):
            position = dict(zip("xyz"[: len(shape)], image.GetPoint(number), strict=False))
            assert (field.sel(position).values == value).all()
            if "domain" in options:
                assert image.GetPointData().GetArray("domain").GetValue(number) == (position["x"] < 0.3)


@pytest.mark.parametrize("shape", [(16, 16), (16, 16, 4)])
def test_an_image_has_x_to_the_right_and_y_upwards(shape):
    run = gt.evolve(mass=1, shape=shape, initial="2*(x >= 4)*(y < 0) - 1", times=0)
    red, _, blue = np.moveaxis(imread(io.BytesIO(run.figures["field"]))[:, :505], -1, 0)
    (rows, columns), (all_rows, all_columns) = np.nonzero(red > blue + 0.2), np.nonzero(abs(red - blue) > 0.2)
    assert columns.max() == all_columns.max() and rows.max() == all_rows.max()
    assert [np.ptp(columns) / np.ptp(all_columns), np.ptp(rows) / np.ptp(all_rows)] == pytest.approx(
        [1 / 4, 1 / 2], 0.02
    )


@pytest.mark.parametrize("out", [None, "o"])
def test_svg_figures_are_xml_and_hold_the_users_text(out):
    run = gt.evolve(mass=1, shape=(8, 8), measure={"low": "m<1 and m>0"}, plots="svg", out=out)
    pictures = {name: ElementTree.fromstring(file) for name, file in run.figures.items()}
    assert "The mean of m<1 and m>0" in "".join(pictures["series_low"].itertext())
    assert "image/svg+xml" in run._repr_html_() and not gt.evolve(mass=1, shape=8, plots="none").figures


def test_a_scenario_takes_the_formats_for_all_its_steps():
    Path("s.toml").write_text("[[step]]\ncommand = 'evolve'\nmass = 1\nshape = 8\nout = '.'")
    assert gt.run("s.toml", plots="svg", vtk=True, out="o")["."].figures["field"].startswith(b"<svg")
    assert Path("o/fields.pvd").exists()
    with pytest.warns(gt.TdglWarning, match="vtk"):
        gt.run("s.toml", vtk=True)
    with pytest.raises(gt.InputError, match="plots"):
        gt.run("s.toml", plots="pdf")
