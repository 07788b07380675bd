"""The classic kernel, as its options and its record show it."""

import re

from support import SMALL, Case

CLASSIC = [*SMALL, "--kernel=classic", "--counters=none"]
SWITCHES = {
    "pool": "lifo",
    "state_in": "history",
    "mail": "copy",
    "fossils": "batch",
    "optimism": "adaptive",
    "pending": "compact",
}


class Classic(Case):
    def test_each_switch_can_be_set_alone(self):
        tuned = self.record(*SMALL, "--counters=none")
        usual = self.record(*CLASSIC, "--procs=2", "--mode=css")["config"]
        self.assertEqual(
            [usual[key] for key in SWITCHES],
            ["fifo", "event", "sender", "on-the-fly", "memory", "linked"],
        )
        for key, value in SWITCHES.items():
            option = f"--{key.replace('_', '-')}={value.upper()}"
            record = self.record(*CLASSIC, "--procs=2", "--mode=css", option)
            self.assertEqual(record["config"], {**usual, key: value})
            self.assertEqual(record["digest"], tuned["digest"])
            self.assertIsNone(tuned["config"][key])
            self.refused(["run", *SMALL, option], "--kernel classic")

    def test_the_pool_is_a_count_or_a_size(self):
        counted = self.record(*CLASSIC, "--buffers=2e3")
        self.assertEqual((counted["config"]["buffers"], counted["memory"]["buffers"]), (2000, 2000))
        self.assertGreater(counted["events"]["buffers_searched"], 0)
        sized = self.record(*CLASSIC, "--buffers=0.5 MiB")
        self.assertEqual(sized["config"]["buffers"], "512K")
        self.assertEqual(sized["memory"]["buffers"], 2**19 // sized["memory"]["buffer_bytes"])
        table = self.twstudy("run", *CLASSIC, "--buffers=2000", "--details").stdout
        self.assertRegex(table, "pool +2,000 buffers")
        for bad in ("0", "-5", "1.5", "many", "nan"):
            self.refused(["run", *CLASSIC, f"--buffers={bad}"], "--buffers")
        self.refused(["run", *CLASSIC, "--buffers=1e12"], "lower --buffers")

    def test_a_pool_that_is_too_small_is_refused_with_a_size_that_does(self):
        atm = ["--model=atm", "--set=fan-in=4", "--end=500", "--mode=css", "--counters=none"]
        atm += ["--kernel=classic", "--procs=3", "--schedule=interleaved"]
        for small in ("1B", "70"):
            message = self.twstudy("run", *atm, f"--buffers={small}", status=2).stderr
            sizes = re.search(r"--buffers (\d+), which in this mode is (\d+K)", message)
            for size in sizes.groups():
                self.assertLess(self.record(*atm, f"--buffers={size}")["memory"]["buffers"], 500)

    def test_a_sweep_leaves_out_what_a_kernel_does_not_have(self):
        self.refused(["run", *CLASSIC, "--mode=seq"], "no mode seq", "css")
        axes = ["--kernel=tuned,classic", "--mode=seq,rc", "--buffers=1000,1M", "--repeat=1"]
        self.twstudy("sweep", *SMALL, *axes, "--counters=none", "--out=out.jsonl")
        found = {(r["config"]["mode"], r["config"]["buffers"]) for r in self.lines()}
        self.assertEqual(found, {("rc", 1000), ("rc", "1M")})

    def test_the_cache_model_sees_a_large_pool_miss_and_repeats_itself(self):
        def misses(*options):
            run = [*SMALL[:-1], 6000, "--warmup=50%", "--kernel=classic", "--procs=2"]
            counters = self.record(*run, "--machine=origin2000", "--mode=css", *options)["counters"]
            return counters["metrics"]["l2_misses"]["per_event"], counters["modelled_pass"]

        # The pool is four times both L2s, so each event misses on its buffer.
        large = misses("--buffers=32M", "--optimism=adaptive", "--history-limit=32")
        reused = misses("--pool=lifo", "--optimism=adaptive", "--history-limit=32")
        self.assertGreater(large[0], reused[0] + 1)
        self.assertEqual(misses("--mail=receiver"), misses("--mail=receiver"))
