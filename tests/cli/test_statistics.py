"""The Python package itself."""

import importlib
import itertools
import math
import random
import unittest

from made_up import RELEASED, twstudy

intervals = importlib.import_module("twstudy._statistics")


class Statistics(unittest.TestCase):
    def test_the_medians_interval_matches_the_sign_tests_table(self):
        for count, low, confidence in (
            (1, 1, 0),
            (5, 1, 0.9375),
            (6, 1, 0.96875),
            (9, 2, 0.9609),
            (20, 6, 0.9586),
            (100, 40, 0.9648),
        ):
            found = intervals.median_interval(range(1, count + 1))
            self.assertEqual(found[:2], (low, count + 1 - low))
            self.assertAlmostEqual(found[2], confidence, places=4)

    def test_the_ratios_interval_matches_the_mann_whitney_table(self):
        for sizes, critical in (
            ((3, 4), None),
            ((4, 4), 0),
            ((5, 5), 2),
            ((7, 7), 8),
            ((10, 15), 39),
            ((20, 20), 127),
        ):
            self.assertEqual(intervals._rank_test_cut(*sizes), critical)

    def test_the_ratios_interval_is_never_narrower_than_the_exact_tests(self):
        ways = {}  # by the two sizes, the number of orders that give each U
        for n, m in itertools.product(range(51), repeat=2):
            if n == 0 or m == 0:
                ways[n, m] = [1]
                continue
            either = itertools.zip_longest([0] * m + ways[n - 1, m], ways[n, m - 1], fillvalue=0)
            ways[n, m] = [*map(sum, either)]
            sums, orders = itertools.accumulate(ways[n, m]), math.comb(n + m, n)
            exact = sum(40 * each <= orders for each in sums) - 1
            cut = intervals._rank_test_cut(n, m)
            allowed = (0,) if n * m <= 400 else (0, 1, 2)
            self.assertIn(exact - (-1 if cut is None else cut), allowed, (n, m))

    def test_the_ratios_interval_holds_the_true_ratio(self):
        rng = random.Random(1)

        def sample(scale):
            return sorted(scale * (1 + rng.expovariate(5)) for _ in range(7))

        found = [intervals.ratio_interval(sample(3), sample(2)) for _ in range(2000)]
        self.assertAlmostEqual(
            sum(low <= 1.5 <= high for low, high in found) / 2000, 0.962, delta=0.012
        )

    def test_a_script_can_load_and_summarise(self):
        runs = twstudy.load(RELEASED)
        rates = {point.mode: point for point in twstudy.summarise(runs, "event_rate")}
        self.assertEqual([point.runs for point in rates.values()], [2, 2])
        self.assertEqual(rates["rc"].ratio, rates["rc"].median / rates["css"].median)
        self.assertTrue(rates["rc"].within_noise)
        self.assertEqual(
            [(point.runs, point.modelled) for point in twstudy.summarise(runs, "l2_misses")],
            [(1, True)] * 2,
        )
