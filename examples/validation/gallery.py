"""gallery.py [BUILD]: draws the README's picture from the last frames of four drivers."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLRectilinearGridReader

matplotlib.use("Agg")
from matplotlib import pyplot

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "build"
PANELS = [("two_bubbles --n 96 --t-end 2.5e-6", "temperature", "coolwarm"),
          ("rising_bubble --case 2 --n 128", "velocity", "viridis"),
          ("dam_break --n 240 --t-end 0.42", "fraction", "Blues_r"),
          ("shock_bubble --n 320 --t-end 4.6e-6", "pressure", "magma")]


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


def main():
    frames = [last_frame(command) for command, _, _ in PANELS]
    widths = [frame.GetDimensions()[0] / frame.GetDimensions()[1] for frame in frames]
    figure, all_axes = pyplot.subplots(1, len(frames), figsize=(2.1 * sum(widths) + 0.4, 2.35),
                                       width_ratios=widths, layout="constrained")
    for (command, field, colours), frame, axes in zip(PANELS, frames, all_axes):
        axes.imshow(values(frame, field), origin="lower", cmap=colours, interpolation="bilinear")
        axes.contour(values(frame, "fraction"), [0.5], colors="k" if field != "pressure" else "w", linewidths=0.6)
        axes.set(xticks=[], yticks=[])
        axes.set_title(f"{command.split()[0]}\n{field}", fontsize=8)
    figure.savefig(ROOT / "docs/gallery.png", dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()
