"""rcc on Janus files. tests/janus has the language itself."""

import subprocess
import unittest

from support import BUILD, Case

RCC = BUILD / "bin/rcc"
PROGRAM = "// é\nprocedure step(int x, int a[])\n  a[x] += a[0]\n"


@unittest.skipUnless(RCC.exists(), "built without rcc")
class Janus(Case):
    def rcc(self, *arguments, status=0):
        result = subprocess.run([RCC, *arguments], capture_output=True, text=True, cwd=self.folder)
        self.assertEqual(result.returncode, status, result.stderr)
        return result.stdout + result.stderr

    def test_a_file_reads_the_same_however_it_was_saved(self):
        clean = self.rcc(self.study(PROGRAM, "p.janus"))
        self.assertIn("namespace p_janus", clean)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"):
            for newline in ("\r\n", "\r"):
                saved = PROGRAM.replace("\n", newline).encode(encoding)
                self.assertEqual(self.rcc(self.study(saved, "p.janus")), clean, encoding)

    def test_checks_are_on_unless_turned_off(self):
        self.study(PROGRAM, "P.JA")
        self.assertIn("load_apart", self.rcc("P.JA"))
        self.assertNotIn("load_apart", self.rcc("P.JA", "--no-checks"))

    def test_a_refusal_names_the_place_and_leaves_the_old_output(self):
        self.rcc(self.study(PROGRAM, "p.janus"), "--out", "p.hpp")
        old = (self.folder / "p.hpp").read_text()
        self.study(PROGRAM + "  x = 0\n", "p.janus")
        said = self.rcc("p.janus", "--out", "p.hpp", status=2)
        self.assertTrue(said.startswith("p.janus:4:5: error: an assignment loses"), said)
        self.assertEqual((self.folder / "p.hpp").read_text(), old)

    def test_the_size_is_limited(self):
        self.study(PROGRAM + " " * 2**20, "p.janus")
        self.assertIn("over 1 MiB", self.rcc("p.janus", status=2))

    def test_the_name_of_a_file_cannot_become_code(self):
        code = self.rcc(self.study(PROGRAM, '1 "a\\\n#b.janus'))
        self.assertIn("namespace n1__a___b_janus {", code)
        self.assertIn('"1__a___b.janus:3:', code)
