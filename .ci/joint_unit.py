"""joint_unit.py UNIT PROGRAM...: writes one source that holds these programs.

Most of the time of the compiler and of clang-tidy goes into headers and templates that programs
share, and in one source that is spent once."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INCLUDE = re.compile(r'^(?:#ifdef (\w+)\n)?#include [<"](.*)[>"]', re.MULTILINE)
SHARED = re.compile(r"^SHARED_\w+\(.*", re.MULTILINE)
REOPENED = re.compile(r"^namespace (\w+) {", re.MULTILINE)


def includes(file):
    """What the file includes: paths for our own headers, and names for the others. Each comes with
    the macro that it depends on, if any."""
    for condition, name in INCLUDE.findall(file.read_text()):
        places = (folder / name for folder in (file.parent, ROOT / "include", ROOT / "examples"))
        yield next((place.resolve() for place in places if place.is_file()), name), condition


def joint_unit(headers, programs):
    """Each program gets a namespace, after all that it includes."""
    lines = [f'#include "{header}"' for header in headers]
    for name, condition in dict.fromkeys(item for program in programs for item in includes(program)):
        line = f'#include "{name}"' if isinstance(name, Path) else f"#include <{name}>"
        if line not in lines:
            lines += [f"#ifdef {condition}", line, "#endif"] if condition else [line]
    # An extern template cannot stand in those namespaces.
    lines += dict.fromkeys(line for program in programs for line in SHARED.findall(program.read_text()))
    for macro in ("SHARED_FLOW", "SHARED_MOMENTUM_FLOW", "SHARED_MODULE_OF_FLOW", "SHARED_INTERFACES"):
        lines += [f"#undef {macro}", f"#define {macro}(...) static_assert(true)"]
    for number, program in enumerate(programs):
        lines += [f"namespace program_{number} {{",
                  *(f"namespace {name} {{ using namespace ::{name}; }}"
                    for name in sorted(set(REOPENED.findall(program.read_text())))),
                  f'#include "{program}" // NOLINT(bugprone-suspicious-include)', "}"]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    unit, *sources = (Path(word).resolve() for word in sys.argv[1:])
    unit.write_text(joint_unit([], sources))
