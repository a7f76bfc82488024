"""check.py [CLASS]: the library as a user meets it, from a folder outside the checkout."""

import csv
import os
import random
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMPILER = os.environ.get("CXX", "g++")
FLAGS = ["-std=c++20", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include", "-isystem/usr/include/eigen3"]
OPT_IN = ["-isystem/usr/include/hypre", "-isystem/usr/include/hdf5/serial", "-DOMPI_SKIP_MPICXX",
          "-DMENISCUS_WITH_ZLIB",
          *(f"-isystem{folder}" for folder in Path("/usr/lib").glob("*/openmpi/include"))]
OPT_IN_LIBRARIES = ["-lHYPRE", "-lmpi", "-lhdf5_serial", "-lz", "-lfftw3"]
INCLUDE = re.compile(r"^#include.*$", re.MULTILINE)

# What a snippet that is no whole program may take for granted.
SNIPPET_CONTEXT = """
using namespace meniscus;
using Grid = UniformGrid<2>;
using Flow = TwoPhaseFlow<Grid, Mthinc, LowMach, Multigrid>;
extern const Grid grid;
extern Flow flow;
"""

EACH_SOLVER = """
using namespace meniscus;
void step(CompressibleFlow<UniformGrid<2>, GhostFluid>& flow) { flow.advance(1); }
void step(CompressibleFlow<UniformGrid<2>, AnyScheme>& flow) { flow.advance(1); }
void step(TwoPhaseFlow<UniformGrid<2>, SelectedInterface, LowMach, SelectedPoisson, TwoVelocity>& flow) {
  flow.advance(1);
}
"""


def snippets(page):
    """Each C++ block, with the number of its first line."""
    text = page.read_text()
    return [(text.count("\n", 0, block.start(1)) + 1, block[1])
            for block in re.finditer(r"^```cpp\n(.*?)^```", text, re.MULTILINE | re.DOTALL)]


class User(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="meniscus user ")))
        # The README's program, shortened so that it ends soon without optimisation.
        program = snippets(ROOT / "README.md")[0][1]
        self.assertIn("until(300e-6)", program)
        (self.folder / "user.cpp").write_text(program.replace("until(300e-6)", "until(1e-7)"))

    def attempt(self, *command):
        return subprocess.run(list(map(str, command)), cwd=self.folder, text=True, check=False,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    def must(self, *command):
        result = self.attempt(*command)
        self.assertEqual(result.returncode, 0, result.stdout)
        return result.stdout

    def check_run(self, program):
        self.must(self.folder / program)
        with (self.folder / "out/history.csv").open() as file:
            first, *_, last = ({name: float(value) for name, value in row.items()}
                               for row in csv.DictReader(file))
        self.assertEqual(last["t"], 1e-7)
        self.assertGreater(last["volume_0"], first["volume_0"])
        self.assertAlmostEqual(last["mass_0"] / first["mass_0"], 1, 12)
        self.assertAlmostEqual((last["volume_0"] + last["volume_1"])
                               / (first["volume_0"] + first["volume_1"]), 1, 10)
        self.assertNotRegex(self.must("ldd", program), "libmpi|hdf5|fftw|HYPRE|libz")

    def configure(self, *options):
        """Both ways to link: the headers alone in `plain`, and meniscus::prebuilt in `prebuilt`."""
        shutil.copy(Path(__file__).with_name("CMakeLists.txt"), self.folder)
        for build, prebuilt, units in (("plain", "OFF", 1), ("prebuilt", "ON", 3)):
            self.must("cmake", "-B", build, "-DCMAKE_CXX_FLAGS=", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
                      f"-DPREBUILT={prebuilt}", *options)
            commands = (self.folder / build / "compile_commands.json").read_text()
            self.assertEqual(commands.count('"file"'), units)
            self.assertNotRegex(commands, " -(march|W(?!invalid-pch)|fno-|O3|DMENISCUS)")


class Package(User):
    def test_cpack_and_find_package(self):
        self.must("cmake", "-S", ROOT, "-B", "packing",
                  *(f"-DMENISCUS_BUILD_{part}=OFF" for part in ("EXAMPLES", "TESTS", "BENCHMARKS")))
        self.must("cpack", "--config", "packing/CPackConfig.cmake")
        archive, = self.folder.glob("meniscus-*.tar.gz")
        self.must("tar", "xf", archive)
        self.configure(f"-DCMAKE_PREFIX_PATH={str(archive).removesuffix('.tar.gz')}")
        self.must("cmake", "--build", "prebuilt")
        self.check_run("prebuilt/user")
        own_code = self.must("nm", "--demangle", "--defined-only", "prebuilt/CMakeFiles/user.dir/user.cpp.o")
        self.assertIn("meniscus::History", own_code)
        self.assertNotRegex(own_code, "meniscus::detail::(ConjugateGradient|CutCell|ConnectedSets)<")

    def test_a_later_release_serves_a_request_for_an_earlier_one(self):
        source = self.folder / "source"
        shutil.copytree(ROOT / ".cmake", source / ".cmake")
        project = (ROOT / "CMakeLists.txt").read_text()
        (source / "CMakeLists.txt").write_text(re.sub(r"meniscus VERSION \S+", "meniscus VERSION 0.99.0", project))
        (source / "LICENSE").touch()
        (source / "include/meniscus").mkdir(parents=True)
        self.must("cmake", "-S", source, "-B", "later",
                  *(f"-DMENISCUS_{option}=OFF" for option in re.findall(r"option\(MENISCUS_((?:BUILD|WITH)\w+)", project)))
        self.must("cmake", "--install", "later", "--prefix", self.folder / "installed")
        shutil.copy(Path(__file__).with_name("CMakeLists.txt"), self.folder)
        self.must("cmake", "-B", "plain", f"-DCMAKE_PREFIX_PATH={self.folder / 'installed'}")
        self.assertIn("installed/share/cmake/meniscus", (self.folder / "plain/CMakeCache.txt").read_text())


class FetchContent(User):
    def test_a_git_url(self):
        # The checkout may be no repository, or have changes that are not committed.
        repository = self.folder / "repository"
        shutil.copytree(ROOT, repository, ignore=shutil.ignore_patterns(".git", "build*", "out"))
        for command in (["init", "-b", "main"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
            self.must("git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@localhost", *command)
        self.configure(f"-DURL={repository.as_uri()}")
        # It checks its own result, and compiles in a third of the time of the README's program.
        shutil.copy(ROOT / "examples/poisson_alone.cpp", self.folder / "user.cpp")
        self.must("cmake", "--build", "plain")
        self.must(self.folder / "plain/user")


class PlainFlags(User):
    def test_include_paths_alone(self):
        self.must(shutil.which("clang++-19") or COMPILER, *FLAGS, "user.cpp", "-o", "user")
        self.check_run("user")


class Libcxx(User):
    """.ci/run runs it, because Debian's libc++ replaces any other version that a machine has."""

    def test_the_standard_library_of_macos(self):
        self.must("clang++-19", "-stdlib=libc++", *FLAGS, "user.cpp", "-o", "user")
        self.assertIn("libc++.so", self.must("ldd", "user"))
        self.check_run("user")


class Compiler(User):
    def test_fast_math_is_refused_by_name(self):
        for flag in ("-ffast-math", "-Ofast", "-ffinite-math-only"):
            result = self.attempt(COMPILER, *FLAGS, flag, "-Wfatal-errors", "-E", "-o", os.devnull, "user.cpp")
            self.assertNotEqual(result.returncode, 0)
            self.assertRegex(result.stdout, f"Meniscus cannot be compiled with .*{flag}")

    def test_only_one_header_knows_the_platform(self):
        for header in (ROOT / "include").rglob("*.hpp"):
            if header.name != "platform.hpp":
                self.assertNotRegex(header.read_text(),
                                    r"<(unistd|fcntl|cxxabi|sys/\w+)\.h>|__builtin_|from_chars|sigaction", header)

    def test_two_units_with_every_header_link(self):
        headers = sorted((ROOT / "include").rglob("*.hpp"))
        (self.folder / "all.cpp").write_text("".join(f'#include "{header}"\n' for header in headers))
        (self.folder / "main.cpp").write_text("int main() {}\n")
        self.must(COMPILER, *FLAGS, *OPT_IN, "-c", "all.cpp")
        shutil.copy(self.folder / "all.o", self.folder / "again.o")
        self.must(COMPILER, "all.o", "again.o", "main.cpp", *OPT_IN_LIBRARIES)

    def test_the_code_of_the_manual_and_of_the_last_release(self):
        includes, parts = ["#include <meniscus/meniscus.hpp>"], []
        for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")),
                     *Path(__file__).parent.glob("release_*.md")]:
            for line, code in snippets(page):
                includes += INCLUDE.findall(code)
                body = f'\n#line {line} "{page}"\n{INCLUDE.sub("", code)}'
                if not re.search(r"^(int main|template|struct|class)\b", code, re.MULTILINE):
                    body = f"void snippet() {{{body}}}"
                parts.append(f"namespace snippet_{len(parts)} {{{body}}}\n")
        (self.folder / "manual.cpp").write_text("\n".join([*includes, SNIPPET_CONTEXT, *parts]))
        self.must(COMPILER, *FLAGS, *OPT_IN, "-Wno-unused", "-Wno-return-type", "-fsyntax-only", "manual.cpp")

    def test_the_links_of_the_manual(self):
        for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
            prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.DOTALL)
            for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
                target = page.parent / path if path else page
                self.assertTrue(target.exists(), f"{page} links to {path}")
                if anchor:
                    headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                    self.assertIn(anchor, [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings], page)

    def test_the_first_error_names_a_wrong_composition(self):
        mistakes = {
            "TwoPhaseFlow<Grid, LowMach, Mthinc>": "second argument of TwoPhaseFlow must be an interface",
            "TwoPhaseFlow<Grid, Mthinc, Multigrid>": "third argument of TwoPhaseFlow must be a pressure model",
            "TwoPhaseFlow<Grid, Mthinc, LowMach, TwoVelocity>": "fourth argument .* a Poisson solver",
            "TwoPhaseFlow<Grid, Mthinc, LowMach, Multigrid, Acls>": "fifth argument .* a momentum scheme"}
        # One unit holds all four, so that the headers are parsed once. A warning marks where each starts.
        (self.folder / "wrong.cpp").write_text(
            "#include <meniscus/meniscus.hpp>\nusing namespace meniscus;\nusing Grid = UniformGrid<2>;\n"
            + "".join(f"[[deprecated]] int mark_{number}; int use_{number} = mark_{number};\n"
                      f"{composition} flow_{number}(Grid({{}}), {{}});\n"
                      for number, composition in enumerate(mistakes)))
        limit = "-ferror-limit=0" if "clang" in self.must(COMPILER, "--version") else "-fmax-errors=0"
        output = self.attempt(COMPILER, *FLAGS, "-Wno-error", limit, "-fsyntax-only", "wrong.cpp").stdout
        before, *after_marks = re.split(r"warning: .mark_\d. is deprecated", output)
        self.assertNotIn("error: ", before)
        self.assertEqual(len(after_marks), len(mistakes))
        for mistake, errors in zip(mistakes.values(), after_marks):
            self.assertRegex(re.search("error: .*", errors)[0], mistake)

    def test_headers_in_shuffled_orders(self):
        """A name in `detail` can hide another from the headers that come after it, or before it."""
        headers = sorted(header.relative_to(ROOT / "include") for header in (ROOT / "include").glob("*/*/*.hpp"))
        random.Random(1).shuffle(headers)
        for first in ("flow/two_phase_flow", "compressible/compressible"):
            headers.reverse()
            (self.folder / "order.cpp").write_text(
                "".join(f"#include <{header}>\n" for header in (f"meniscus/{first}.hpp", *headers)) + EACH_SOLVER)
            self.must(COMPILER, *FLAGS, *OPT_IN, "-fsyntax-only", "order.cpp")


if __name__ == "__main__":
    unittest.main()
