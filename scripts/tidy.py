"""tidy.py BUILD_FOLDER JOBS CLANG_TIDY: runs clang-tidy on everything that the build compiles.

A file that is compiled several times with the same definitions is checked once. The kernel's
templates are checked with models that between them have every mode, and each other model alone.
"""

import json
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# What decides the meaning of the code. Other flags may be GCC's alone.
KEPT_FLAGS = ("-D", "-I", "-std=", "-fopenmp", "-fno-access-control")
ROOT = Path(__file__).resolve().parents[1]
WITH_KERNEL = ("atm", "hoard", "matrix", "phold-stream", "planted")
UNLISTED_MODELS = [ROOT / f"bench/{name}.hpp" for name in ("costly", "lattice", "shelves", "torus")]
UNLISTED_MODELS += ROOT.glob("examples/*/*.hpp")


def units(build: Path) -> list[tuple[str, ...]]:
    found: set[tuple[str, ...]] = set()
    for entry in json.loads((build / "compile_commands.json").read_text()):
        if ".traced." in entry["command"] or "_traced" in entry["command"]:
            continue
        words = shlex.split(entry["command"])
        flags = [word for word in words if word.startswith(KEPT_FLAGS)]
        flags += [word + path for word, path in zip(words, words[1:]) if word == "-isystem"]
        model = re.search(r'-DTWSTUDY_MODEL_FILE="(.*?)"', " ".join(flags))
        if model and Path(model[1]).stem not in WITH_KERNEL:
            found.add((model[1], "--", "-xc++", "-w", *flags))
        else:
            found.add((entry["file"], "--", *flags))
    for file in UNLISTED_MODELS:
        found.add((str(file), "--", "-xc++", "-std=c++20", "-w", f"-I{ROOT}/sim/include"))
    for name in ("runtime", "random", "hooks"):  # ROSS programs are linked with these
        marks = ('-DTWSTUDY_STAMP=""', '-DTWSTUDY_RUNTIME=""', "-DTWSTUDY_TRACED")
        folders = (f"-I{ROOT}", f"-I{ROOT}/sim/include")
        found.add((f"{ROOT}/ross/runtime/{name}.cpp", "--", "-std=c++20", *marks, *folders))
    # The longest first, so that none is left to run alone at the end.
    return sorted(found, key=lambda unit: ("Unity" not in unit[0], unit))


def check(unit: tuple[str, ...]) -> bool:
    result = subprocess.run([sys.argv[3], "--quiet", *unit], capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout + result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    with ThreadPoolExecutor(int(sys.argv[2])) as pool:
        clean = list(pool.map(check, units(Path(sys.argv[1]))))
    print(f"clang-tidy: {sum(clean)} of {len(clean)} units are clean")
    return 0 if clean and all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
