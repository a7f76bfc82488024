"""outputs.py EXAMPLES TICKER: the files as other programs see them, from one process or several."""

import math
import os
import re
import resource
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path
from xml.etree import ElementTree

from vtkmodules import vtkIOXML

EXAMPLES, TICKER = (Path(argument).resolve() for argument in sys.argv[1:3])
READERS = {".vtr": "RectilinearGrid", ".pvtr": "PRectilinearGrid", ".vtp": "PolyData", ".pvtp": "PPolyData"}


def frames(pvd):
    return [(float(entry.get("timestep")), pvd.parent / entry.get("file"))
            for entry in ElementTree.parse(pvd).iter("DataSet")]


def last_frame(pvd):
    path = frames(pvd)[-1][1]
    reader = getattr(vtkIOXML, f"vtkXML{READERS[path.suffix]}Reader")()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def history(folder):
    return [[float(entry) for entry in row.split(",")]
            for row in (folder / "history.csv").read_text().splitlines()[1:]]


class Outputs(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="meniscus é ")))

    def run_on(self, ranks, *command, **options):
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        options = {"cwd": self.folder, "check": True, "timeout": 300, "capture_output": True, **options}
        return subprocess.run([*launcher, *map(str, command)], **options)

    def drive(self, ranks, driver, out, *flags, **options):
        self.run_on(ranks, EXAMPLES / driver, "--out", out, *flags, **options)
        return self.folder / out

    def assert_close(self, found, expected, tolerance):
        self.assertEqual(len(found), len(expected))
        for ours, theirs in zip(zip(*found), zip(*expected)):
            self.assertLessEqual(max(abs(a - b) for a, b in zip(ours, theirs)),
                                 tolerance * max(map(abs, theirs)) + 1e-14)

    def test_vtk_finds_each_value_in_its_stretched_cell(self):
        for ranks in (1, 3, 4):
            self.run_on(ranks, TICKER, "--no-skip", "--test-case=frames")
            grid = last_frame(self.folder / "fields.pvd")
            self.assertEqual(grid.GetNumberOfCells(), 13 * 14 * 12)
            code, solid = (grid.GetCellData().GetArray(name) for name in ("code", "solid"))
            for cell in range(grid.GetNumberOfCells()):
                bounds = grid.GetCell(cell).GetBounds()
                x, y, z = ((bounds[2 * axis] + bounds[2 * axis + 1]) / 2 for axis in range(3))
                self.assertAlmostEqual(code.GetValue(cell), x + 10 * y + 100 * z + 250, 9)
                self.assertEqual(solid.GetTuple1(cell), x > 0.5 and y > 1 and z > 2)
            front = last_frame(self.folder / "fields_front.pvd")
            self.assertEqual(front.GetNumberOfPolys(), 22)
            for triangle in range(22):
                self.assertAlmostEqual(front.GetCell(triangle).ComputeArea(), 1e-4, 12)

    def test_vtk_reads_a_driver_and_its_front(self):
        for ranks in (1, 2):
            out = self.drive(ranks, "static_drop", f"drop {ranks}", "--interface", "front", "--steps", 2)
            fraction = last_frame(out / "fields.pvd").GetCellData().GetArray("fraction")
            self.assertAlmostEqual(sum(map(fraction.GetValue, range(64 * 64))) / 64 ** 2, 0.12566, 4)
            for bound, exact in zip(last_frame(out / "fields_front.pvd").GetBounds(), (0.3, 0.7, 0.3, 0.7)):
                self.assertAlmostEqual(bound, exact, 2)

    def test_vtk_reads_chosen_fields_in_single_precision(self):
        for ranks in (1, 2):
            out = self.drive(ranks, "static_drop", f"drop {ranks}", "--steps", 2,
                             "--fields", "velocity,fraction", "--single-precision")
            data = last_frame(out / "fields.pvd").GetCellData()
            arrays = [data.GetArray(number) for number in range(data.GetNumberOfArrays())]
            self.assertEqual([(array.GetName(), array.GetDataTypeAsString()) for array in arrays],
                             [("fraction", "float"), ("velocity", "float")])
            self.assertAlmostEqual(sum(map(arrays[0].GetValue, range(64 * 64))) / 64 ** 2, 0.12566, 4)

    def test_a_checkpoint_from_two_ranks_goes_on_with_one_or_three(self):
        for driver, *flags in (("two_bubbles", "--n", 27), ("shock_bubble", "--n", 61, "--scheme", "mixed"),
                               ("two_bubbles", "--n", 27, "--interface", "front"),
                               ("two_bubbles", "--n", 27, "--interface", "level-set")):
            expected = history(self.drive(1, driver, "whole", *flags, "--steps", 12))
            for ranks in (1, 3):
                out = self.drive(2, driver, f"on {ranks}", *flags, "--steps", 5, "--checkpoint-every", 5)
                self.drive(ranks, driver, out, *flags, "--steps", 12, "--restart", out / "checkpoint.h5")
                self.assert_close(history(out), expected, 1e-5)
                times = [moment for moment, _ in frames(out / "fields.pvd")]
                self.assertEqual(times, sorted(set(times)))

    def test_an_adaptive_grid_goes_on_with_other_ranks(self):
        for driver, steps, *flags in (("bubble_path", 130, "--n", 192), ("bubble_path", 130, "--n", 192, "--interface", "front"),
                                      ("shock_interface", 600, "--levels", 4)):
            expected = history(self.drive(1, driver, "whole", *flags, "--steps", steps))
            self.assertGreater(len({row[-1] for row in expected}), 2, "the cells must have changed")
            out = self.drive(3, driver, "parts", *flags, "--steps", steps // 2, "--checkpoint-every", 1000)
            self.drive(4, driver, out, *flags, "--steps", steps, "--restart", out / "checkpoint.h5")
            self.assert_close(history(out), expected, 1e-4)
            self.assertEqual(last_frame(out / "fields.pvd").GetNumberOfCells(), expected[-1][-1])

    def test_sigterm_leaves_a_checkpoint_from_which_nothing_differs(self):
        flags = ["--n", "16", "--no-fields", "--checkpoint-every", "10"]
        out = self.folder / "stopped"
        with subprocess.Popen([EXAMPLES / "two_bubbles", "--out", out, "--steps", "100000000", *flags],
                              stdout=subprocess.DEVNULL) as driver:
            while not (out / "checkpoint.h5").exists() and driver.poll() is None:
                time.sleep(0.001)
            driver.send_signal(signal.SIGTERM)
        self.assertEqual(driver.returncode, 0)
        flags += ["--steps", len(history(out)) + 5]
        self.drive(1, "two_bubbles", out, *flags, "--restart", out / "checkpoint.h5")
        self.assertEqual(history(out), history(self.drive(1, "two_bubbles", "whole", *flags)))

    def test_sigusr1_to_mpirun_leaves_a_checkpoint_and_a_plain_log(self):
        flags = ["--n", "16", "--no-fields", "--wall-time", "1000"]
        out = self.folder / "stopped"
        with subprocess.Popen(["mpirun", "-n", "2", EXAMPLES / "two_bubbles", "--out", out, "--steps", "100000000",
                               *flags], stdout=subprocess.PIPE, env={**os.environ, "TERM": "xterm"}) as launcher:
            log = launcher.stdout.read(1)
            launcher.send_signal(signal.SIGUSR1)
            log += launcher.stdout.read()
        self.assertEqual(launcher.returncode, 0)
        self.assertIn(b"Stopped early", log)
        self.assertNotIn(b"\033", log)
        steps = len(history(out)) + 2
        self.drive(2, "two_bubbles", out, *flags, "--steps", steps, "--restart", out / "checkpoint.h5")
        self.assertEqual(len(history(out)), steps + 1)

    def test_a_flow_that_cannot_fit_is_refused_before_it_is_set_up(self):
        result = self.run_on(1, EXAMPLES / "two_bubbles", "--n", 2200, check=False,
                             preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2048000000,) * 2))
        self.assertEqual(result.returncode, 2)
        self.assertRegex(result.stderr, rb"a flow on \(2200, 4400\) cells needs at least")

    def test_checkpoints_of_version_1_go_on(self):
        self.go_on_from("version_1.tar.gz", schemes=("mixed", "ghost-fluid"))

    def test_checkpoints_of_version_2_go_on(self):
        self.go_on_from("version_2.tar.gz", schemes=("mixed", "ghost-fluid", "five-equation"))
        rows = history(self.drive(1, "gas_uptake", "scalar", "--n", 32, "--restart", "scalar.h5",
                                  "--steps", 12))
        self.assertEqual(len(rows), 12 - 8 + 1)
        in_liquid, total = rows[0][1:3]
        self.assertGreater(in_liquid, 0)
        self.assertAlmostEqual(rows[-1][2] / total, 1, 11)

    def test_checkpoints_of_version_3_go_on(self):
        self.go_on_from("version_3.tar.gz", schemes=("five-equation",))
        for name, air in (("steam", 0), ("humid", 101325)):
            out = self.drive(1, "pressure_cooker", name, "--n", 8, "--air", air, "--restart", f"{name}.h5")
            pressure = 198201.4 if air == 0 else 304900.2
            self.assertAlmostEqual(history(out)[-1][2] / pressure, 1, 5)
        rows = history(self.drive(1, "shock_interface", "adaptive", "--levels", 2, "--restart", "adaptive.h5", "--steps", 160))
        self.assertEqual(len(rows), 160 - 150 + 1)

    def test_checkpoints_of_version_4_go_on(self):
        self.go_on_from("version_4.tar.gz", schemes=("five-equation",))

    def go_on_from(self, stored, schemes):
        self.run_on(1, "tar", "xf", Path(__file__).parent / "io" / stored)
        for interface in ("vof", "level-set", "front"):
            out = self.drive(1, "two_bubbles", interface, "--n", 16, "--interface", interface,
                             "--restart", f"{interface}.h5", "--steps", 12)
            rows = history(out)
            self.assertEqual(len(rows), 12 - 8 + 1)
            _, volume_0, _, mass_0, volume_1, *_ = rows[-1]
            area = math.pi * 12e-6 ** 2
            self.assertAlmostEqual((volume_0 + volume_1) / (2.4 * area), 1, 5)
            self.assertAlmostEqual(mass_0 / (1.4 * 101325 * area / (287 * 293.15)), 1, 5)
        for scheme in schemes:
            rows = history(self.drive(1, "shock_tube", scheme, "--n", 64, "--scheme", scheme,
                                      "--restart", f"{scheme}.h5", "--steps", 12))
            self.assertEqual(len(rows), 12 - 8 + 1)

    def test_an_error_of_rank_0_ends_all_ranks(self):
        (self.folder / "file").touch()
        result = self.run_on(2, EXAMPLES / "static_drop", "--out", "file/below", check=False)
        self.assertNotEqual(result.returncode, 0)
        self.assertIn(b"cannot write", result.stderr)

    def test_a_decimal_comma_changes_no_file(self):
        self.run_on(1, "localedef", "-i", "de_DE", "-f", "UTF-8", self.folder / "de_DE.UTF-8")
        german = {**os.environ, "LOCPATH": str(self.folder), "LC_ALL": "de_DE.UTF-8"}
        self.assertEqual(self.run_on(1, "locale", "decimal_point", env=german).stdout, b",\n")
        flags = ["--n", 16, "--p-ratio", "1.25", "--steps", 3]
        ours = self.drive(1, "two_bubbles", "C", *flags)
        theirs = self.drive(1, "two_bubbles", "de", *flags, env=german)
        for name in ("history.csv", "fields.pvd", "fields/fields_000001.vtr", "report.html"):
            untimed = [re.sub(r"stages:.*", "", (out / name).read_text()) for out in (ours, theirs)]
            self.assertEqual(*untimed)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[3:])
