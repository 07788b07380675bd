"""The axis that leads from the classic kernel to the tuned one."""

from made_up import OnRecords, made

CLASSIC = {
    "pool": "fifo",
    "state_in": "event",
    "mail": "sender",
    "fossils": "on-the-fly",
    "optimism": "memory",
    "pending": "linked",
}
TUNED = dict(zip(CLASSIC, ("lifo", "history", "copy", "batch", "adaptive", "compact")))


def step(*changed, **others):
    switches = {**CLASSIC, **{name: TUNED[name] for name in changed}, **others}
    return {f"config__{key}": value for key, value in {"kernel": "classic", **switches}.items()}


class Switches(OnRecords):
    def write_steps(self, *steps):
        rates = {"css": 1000, "rc": 4000}
        self.write(made(mode, 1, rates[mode], **each) for each in steps for mode in rates)

    def test_steps_that_add_up_are_in_order_and_named_by_what_each_adds(self):
        self.write_steps({}, step("pool", "mail"), step(), step("pool"))
        text = self.plot("--x=switches")
        self.assertIn("classic pool lifo mail copy tuned switches, each added", text)
        self.assertNotIn("change with", text)
        self.assertEqual(self.plot(), text)
        self.assertIn("by switches", self.report())

    def test_other_steps_are_named_in_full(self):
        self.write_steps(step(*CLASSIC), step(*[*CLASSIC][1:]), step(mail="receiver"), step("pool"))
        self.assertIn("mail receiver pool lifo all but pool all six switches that", self.plot())

    def test_what_has_no_such_setting_shares_the_panel(self):
        self.write_steps({}, step(buffers=9000), step("pool", buffers=9000))
        self.assertNotIn("buffers", self.plot("--x=switches"))
        self.write([made("seq", 1, 2000), made("rc", 1, 1000, **step(buffers=9000))])
        self.assertNotIn("kernel", self.plot("--x=procs"))
        self.assertEqual([float(row["speedup_over_seq"]) for row in self.export()], [1, 0.5])

    def test_one_figure_has_a_ratio_beside_plain_values(self):
        self.write_steps({}, step())
        metrics = "--y=event_rate,seconds"
        text = self.plot(metrics, "--ratio-of=Event-Rate")
        self.assertEqual(self.drawn().count("over css's"), 1)
        self.assertIn("per second, over css's", text)
        self.plot(metrics, "--ratio")
        self.assertEqual(self.drawn().count("over css's"), 2)
        self.refused(["plot", "r.jsonl", "--ratio-of=seconds", "--out=f.svg"], "event_rate")
