"""gallery.py [BUILD]: draws the README's picture from the last frames of some drivers."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import matplotlib
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLRectilinearGridReader

matplotlib.use("Agg")
from matplotlib import pyplot

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "build"


class Panel(NamedTuple):
    command: str
    field: str
    colours: str
    mirrored: bool = False
    window: tuple | None = None  # left, right, bottom, top
    shows_cells: bool = False


PANELS = [Panel("two_bubbles --n 96 --t-end 2.5e-6", "temperature", "coolwarm"),
          Panel("film_boiling --n 64 --t-end 0.4", "temperature", "coolwarm", mirrored=True),
          Panel("bursting_bubble --t-end 0.56", "fraction", "Blues_r", mirrored=True,
                window=(-2, 2, -3, 2), shows_cells=True),
          Panel("sessile_drop --slope 25 --angle 120 --interface front", "fraction", "Blues_r"),
          Panel("shock_bubble --n 320 --t-end 4.6e-6", "pressure", "magma")]


def last_frame(command):
    name, *flags = command.split()
    out = BUILD / "gallery" / name
    subprocess.run([BUILD / "examples" / name, *flags, "--frames", "1", "--out", out], check=True)
    reader = vtkXMLRectilinearGridReader()
    reader.SetFileName(str(out / list(ElementTree.parse(out / "fields.pvd").iter("DataSet"))[-1].get("file")))
    reader.Update()
    return reader.GetOutput()


def values(frame, field):
    columns, rows, _ = frame.GetDimensions()
    array = vtk_to_numpy(frame.GetCellData().GetArray(field))
    return (np.linalg.norm(array, axis=1) if array.ndim > 1 else array).reshape(rows - 1, columns - 1)


def draw(panel, frame, axes):
    x, y = vtk_to_numpy(frame.GetXCoordinates()), vtk_to_numpy(frame.GetYCoordinates())
    field, fraction = values(frame, panel.field), values(frame, "fraction")
    if frame.GetCellData().HasArray("solid"):
        field, fraction = (np.ma.masked_where(values(frame, "solid") != 0, array) for array in (field, fraction))
    if panel.mirrored:
        x = np.concatenate([-x[:0:-1], x])
        field, fraction = (np.hstack([array[:, ::-1], array]) for array in (field, fraction))
    axes.pcolormesh(x, y, field, cmap=panel.colours)
    axes.contour((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, fraction, [0.5], linewidths=0.6,
                 colors="w" if panel.field == "pressure" else "k")
    if panel.shows_cells:
        axes.vlines(x[len(x) // 2::4], y[0], y[-1], colors="0.6", linewidths=0.3)
        axes.hlines(y[::4], 0, x[-1], colors="0.6", linewidths=0.3)
    left, right, bottom, top = panel.window or (x[0], x[-1], y[0], y[-1])
    axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], aspect="equal", facecolor="0.5")
    axes.set_title(f"{panel.command.split()[0]}\n{panel.field}", fontsize=8)
    return (right - left) / (top - bottom)


def main():
    figure, all_axes = pyplot.subplots(1, len(PANELS), layout="constrained")
    widths = [draw(panel, last_frame(panel.command), axes) for panel, axes in zip(PANELS, all_axes)]
    all_axes[0].get_gridspec().set_width_ratios(widths)
    figure.set_size_inches(2.0 * sum(widths) + 0.5, 2.4)
    figure.savefig(ROOT / "docs/gallery.png", dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()
