"""The scoring of the 1999 paper's claims, on records that are made to pass or fail it."""

from made_up import OnRecords, made
from support import ROOT


def modelled(title, mode, procs, rate, misses=1, **changes):
    for name in ("l1d_misses", "l2_misses", "dtlb_misses"):
        changes[f"counters__metrics__{name}__per_event"] = misses
    changes["counters__modelled_pass__event_rate"] = rate
    return made(mode, procs, 1, sweep__title=title, **changes)


def like_the_paper():
    for fan_in, css in ((4, 50), (48, 90)):
        for mode, rate in {"seq": 120, "none": 100, "rc": 100, "css": css}.items():
            yield modelled("Figure 4", mode, 1, rate, config__params={"fan-in": fan_in})
    for title in ("Figures 5 to 8", "Figures 9 to 12"):
        for mode, rate in {"css": 10, "pss": 10, "iss": 9, "rc": 50, "rcc": 48}.items():
            yield from (modelled(title, mode, procs, rate) for procs in (1, 16))
    for title in ("Settings of ATM", "Settings of PCS"):
        for buffers, css in ((1000, 1.2e6), (8000, 3e5)):
            yield modelled(title, "css", 4, 5e5, 20, config__buffers=buffers)
            yield modelled(title, "css", 16, css, 60, config__buffers=buffers)
            yield modelled(title, "rc", 16, 1.6e6, 30, config__buffers=buffers)


class Claims(OnRecords):
    def scores(self, records):
        self.write(records)
        return self.python(ROOT / "bench/main.py", "claims", "r.jsonl", needs="json")

    def test_it_names_the_region_in_which_they_hold(self):
        text = self.scores(like_the_paper())
        self.assertIn("| at least 4 | 1.33 to 5.33 | 1 of 2, only with buffers 8000 |", text)
        self.assertIn("| at best 6 of 6 | 1 of 2, only with buffers 8000 |", text)
        self.assertIn("| at best 4 of 4 | 1 of 1 |", text)
        self.assertNotIn("0 of", text)

    def test_that_region_may_be_empty(self):
        records = list(like_the_paper())
        records[-1]["counters"]["metrics"]["l2_misses"]["per_event"] = 59
        self.assertTrue(self.scores(records).endswith("| at best 4 of 5 | 0 of 2 |\n"))
