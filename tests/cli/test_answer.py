"""What advise prints, on records with chosen values."""

import json
import shlex

from made_up import OnRecords, current
from support import NASTY

PHASES = "handler saving undoing wasted pending mail gvt fossils waiting".split()


def profile(speedup_bound=100, members=(), **ns):
    kinds = [
        {
            "name": name,
            "events": events,
            "ns_each": 1,
            "phases": {p: {"ns": share * ns.get(p, 0)} for p in PHASES},
        }
        for name, events, share in ((NASTY, 10, 0.9), ("Tick", 90, 0.1))
    ]
    slices = {
        "percent": dict.fromkeys(PHASES, [10]),
        "ahead": [0],
        "rolled_back": [0],
        "bytes": [0],
    }
    return {
        **dict(ns=sum(ns.values()), event_rate=1, flags=[], counts={}, saving_is_inferred=False),
        **dict(critical_path=1, speedup_bound=speedup_bound, mapping_speedup_bound=2),
        "phases": {name: {"ns": ns.get(name, 0)} for name in PHASES},
        "kinds": kinds,
        "members": list(members),
        "lps": [{"lp": 17, "events": 1200, "ns": 1, "rolled_back": 0}],
        "rollbacks": [],
        "timeline": {"slice_seconds": 1, "window": [0, 1], "pes": [slices]},
    }


class Answer(OnRecords):
    def answer(self, ways, status=0, **facts):
        """Each way is a mode, its PEs, its rate, its runs and its profile. Returns one line."""
        records = []
        for number, (mode, procs, rate, runs, own) in enumerate(ways):
            for repeat in range(runs):
                place = {"point": f"{number}{'p' * bool(own and not repeat)}", "repeat": repeat}
                changes = {"profile": own} if own and not repeat else {}
                records.append(
                    current(mode, procs, rate + repeat, sweep=place, config__model=NASTY, **changes)
                )
        self.write([*records, current("rc", 2, 1e9, sweep={"point": "other", "repeat": 0})])
        (self.folder / "r.jsonl").rename("results.jsonl")
        facts = {
            **dict(budget=60, end=1000, whole_end=9000, seconds=50, interrupted=False, force=False),
            "runs": [[each["sweep"]["point"], each["sweep"]["repeat"]] for each in records],
            "modes": [way[0] for way in ways if way[0] != "seq"],
            "arguments": [f"--model={NASTY}", "--pin=scatter"],
            "seq_arguments": [f"--model={NASTY}"],
            **facts,
        }
        self.screen = self.twstudy("answer", ".", json.dumps(facts), status=status).stdout
        return " ".join(self.screen.split())

    def command(self):
        return shlex.split(self.screen.split("Run it with:")[1].split("\n")[0])

    def test_it_ranks_explains_and_gives_the_command(self):
        text = self.answer(
            [
                ("seq", 1, 1000, 6, None),
                ("conservative", 2, 3000, 6, profile(handler=60, waiting=30, pending=10)),
                ("rc", 2, 2000, 6, profile(handler=60, waiting=30, pending=10, wasted=50)),
                ("css", 2, 2, 1, None),
            ],
            least_delay={"value": 0.25, "found": True, "useful": True, "unbounded": False},
        )
        for words in (
            "to time 1000 in place of 9000: 19 runs of 4 ways",
            "conservative is fastest on 2 PEs: 1.50 times as fast as rc",
            "states no least delay. Up to time 1000, twstudy found a least delay of 0.25.",
            "conservative 2 model 3,002 3,000 to 3,005 (96%) 3.00 (2.99 to 3.00) 6",
            "css 2 model 2 0.002 1",
            "By phase, rc spends 50 ns more in wasted",
            "- Lengthen the shortest delays between LPs, or merge the LPs that have them; "
            "waiting takes 30% of the time. "
            f"- Make the handler of {NASTY} cheaper: it takes 54% of the time.",
        ):
            self.assertIn(words, text)
        self.assertLessEqual(self.screen.count("\n"), 30)
        ours = ["--pin=scatter", "--mode=conservative", "--procs=2", "--least-delay=0.25"]
        self.assertEqual(self.command(), ["twstudy", "run", f"--model={NASTY}", *ours])
        page = (self.folder / "report.html").read_text()
        self.assertIn("<p class=headline>conservative is fastest", page)
        self.assertNotIn("<script", page)

    def test_it_says_first_that_seq_wins_and_what_holds_the_others_back(self):
        book = {"name": "book", "bytes": 9000, "saved_bytes": 9000, "changed_bytes": 16}
        own = profile(1.5, [book], handler=5, saving=55, waiting=40)
        text = self.answer([("seq", 1, 2000, 6, profile(handler=5)), ("pss", 2, 1000, 6, own)])
        self.assertRegex(self.screen, r"^.*\n\nseq is faster than every other mode: 2.00 times")
        self.assertIn("- Make State's member book smaller", text)
        self.assertIn("- Split LP 17, which has 60% of the events", text)
        self.assertEqual(self.command(), ["twstudy", "run", f"--model={NASTY}", "--mode=seq"])

    def test_with_too_few_runs_it_names_no_winner(self):
        ways = [("seq", 1, 1000, 1, None), ("rc", 2, 2000, 1, None)]
        for facts, status, words in (
            (
                {"modes": ["rc", "css"]},
                0,
                "60 s is too small to tell the modes apart; raise --budget. "
                "Not tried in the time: css.",
            ),
            (
                {"interrupted": True, "signal": 2},
                130,
                "The runs so far cannot tell the modes apart",
            ),
        ):
            text = self.answer(ways, status, **facts)
            self.assertIn(words, text)
            self.assertNotRegex(text, "fastest|Run it")
