"""Which folders may include which, as docs/contributing.md says."""

import graphlib
import re
import unittest
from pathlib import PurePath

from support import ROOT

LAYERS = ["cmd", "experiments", "ross", "counters", "sim", "rcc", "base"]


def includes():
    """Pairs of folders. The public headers are one folder, sim/include."""
    for layer in LAYERS:
        for file in (ROOT / layer).rglob("*.?pp"):
            folder = re.sub("/twstudy.*", "", str(file.parent.relative_to(ROOT)))
            # What rcc prints is in a raw string, and is no include of rcc's.
            code = re.sub(r'R"\(.*?\)"', "", file.read_text(), flags=re.S)
            for name in re.findall(r'^#include "(.+/.+)"', code, re.M):
                other = "sim/include" if name.startswith("twstudy/") else str(PurePath(name).parent)
                if other != folder:
                    yield folder, other


class Layout(unittest.TestCase):
    def test_each_layer_uses_only_those_below_it(self):
        pairs = {tuple(folder.split("/")[0] for folder in pair) for pair in includes()}
        self.assertIn(("sim", "base"), pairs)
        self.assertEqual([(a, b) for a, b in pairs if LAYERS.index(a) > LAYERS.index(b)], [])

    def test_no_folders_include_each_other(self):
        graph = {}
        for folder, other in includes():
            graph.setdefault(folder, set()).add(other)
        self.assertEqual(list(graphlib.TopologicalSorter(graph).static_order())[-1], "cmd")
        self.assertNotIn("sim/include", graph)
