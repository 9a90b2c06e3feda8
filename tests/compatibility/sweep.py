"""A program written against the release of format 3: every test on seeded data, and pickles.

Its answers were recorded with that release (commit 6928c8a), and are never recorded again:

PYTHONPATH=<a checkout of the release> python tests/compatibility/sweep.py
"""

import json
import math
import pickle
import random
import warnings
from itertools import product
from pathlib import Path
from statistics import NormalDist

import ranktables as rt

HERE = Path(__file__).parent
OLD_FILE = HERE / "format3.db"

TWO_SAMPLES = """mann_whitney rank_sum fisher_yates van_der_waerden savage exponential_scores median
ansari_bradley mood klotz sidak_e rosenbaum sidak_vondracek tukey_quick haga kolmogorov_smirnov
kolmogorov_smirnov_one_sided""".split()
SIZES = {
    **dict.fromkeys(TWO_SAMPLES, ((8, 9), (4, 23), (15, 14))),
    "mann_whitney": ((8, 9), (4, 23), (35, 32), (70, 60), (20, 400), (900, 700)),
    "median": ((8, 9), (70, 60), (900, 700)),
    "kolmogorov_smirnov": ((8, 9), (4, 23), (70, 60)),
    "signed_rank": ((9, 9), (45, 45), (130, 130), (2500, 2500)),
    "sign": ((9, 9), (130, 130), (20000, 20000)),
    "riedwyl_v": ((9,), (60,)),
    "runs": ((15,), (90,)),
    "jonckheere": ((4, 5, 3), (9, 9, 9), (3, 3, 4, 3), (40, 30)),
    "kruskal_wallis": ((4, 5, 3), (7, 8, 9), (3, 3, 4, 3), (40, 30)),
    "friedman": ((12,) * 3, (6,) * 4, (40,) * 2),
    "page": ((12,) * 3, (6,) * 5, (150,) * 4),
    "spearman": ((7, 7), (12, 12)),
    "kendall": ((7, 7), (11, 11)),
    "logrank": ((7, 8), (13, 12)),
    "van_elteren": ((5, 6, 4, 7), (12, 12, 12, 12, 12, 12)),
}
KINDS = {
    "untied": lambda z: z,
    "rounded": lambda z: round(4 * z) / 4,
    "ratings": lambda z: min(max(round(z + 3), 1), 5),
    "zeros": lambda z: max(round(3 * z - 2), 0),
}
WITHOUT_SIDES = ("kolmogorov_smirnov", "kruskal_wallis", "friedman")
WITHOUT_MEAN = ("rosenbaum", "sidak_vondracek", "tukey_quick", "kolmogorov_smirnov_one_sided")
FIELDS = "statistic pvalue mid_pvalue sizes ties swapped z effect_size".split()

PICKLED = {
    "tied": ("rt.mann_whitney(tx, ty)", "it, it.z, it.effect_size, it.to_frame().pvalue[0]"),
    "shift": ("rt.rank_sum(x, y, mu=0.5)", "it, it.mu, it.confidence_interval(0.9), str(it) > ''"),
    "asked": ("[r := rt.signed_rank(x), r.estimate, r.z][0]", "it, it.z, it.confidence_interval()"),
    "batch": ("rt.mann_whitney(bx, by, axis=1, nan_policy='omit')", "it, it.z, len(it.to_frame())"),
    "simulated": ("rt.mood(x, y, method='simulate')", "it, it.standard_error, str(it) > ''"),
    "groups": ("rt.kruskal_wallis(x, y, z)", "it, it.effect_size, it.effect_size_name"),
    "blocks": ("rt.friedman(before, after)", "it, it.effect_size, repr(it) > ''"),
    "correlation": ("rt.spearman(before, after)", "it, it.z, str(it) > ''"),
    "lifetimes": ("rt.logrank(x, y)", "it, it.z, str(it) > '', len(it.to_frame())"),
    "strata": ("rt.van_elteren((x, y), (tx, ty))", "it, it.z, str(it) > ''"),
    "interval": ("rt.mann_whitney(x, y).confidence_interval()", "it, tuple(it)"),
    "distribution": ("rt.distribution('friedman', 3, 4)", "it.sizes, it.counts"),
    "critical values": ("u.critical_values()", "it"),
    "randomized test": ("u.randomized(0.05, 'lower')", "it"),
    "quantile": ("u.approximate_quantile(0.05, 'lower')", "it"),
    "sample size": ("rt.sample_size('mann_whitney', 0.5, 0.1, 'less', shift=2)", "it"),
    "most powerful": ("rt.lehmann.most_powerful(2, 3, 0.1, 2)", "it"),
    "most stringent": ("rt.lehmann.most_stringent(2, 3, 0.1)", "it"),
    "printed table": ("rt.printed_table('sign', n=range(5, 9))", "prose(str(it))"),
    "report": ("rt.report(rt.mann_whitney(x, y))", "prose(str(it))"),
    "error": ("rt.TooLargeError('past the limit')", "str(it), type(it) is rt.TooLargeError"),
    "function": ("rt.kendall", "it is rt.kendall"),
}


def cases(test):
    return product(SIZES[test], KINDS, (0, 1))


def result(test, sizes, kind, shift):
    rng = random.Random(f"{test} {sizes} {kind} {shift}")  # its stream never changes
    samples = [
        [KINDS[kind](NormalDist(shift * place / 2).inv_cdf(rng.random())) for _ in range(size)]
        for place, size in enumerate(sizes)
    ]
    options = {"method": "exact"}
    if test not in WITHOUT_SIDES and (turn := rng.random()) < 0.5:
        if turn < 0.25 and test not in WITHOUT_MEAN:
            options["two_sided"] = "distance"
        else:
            options["alternative"] = "increasing" if test in ("jonckheere", "page") else "less"
    if test == "riedwyl_v":
        options["cdf"] = NormalDist().cdf
    if test == "logrank":
        options["events"] = [[int(rng.random() < 0.8) for _ in each] for each in samples]
    if test == "van_elteren":
        samples = list(zip(samples[::2], samples[1::2], strict=True))
    with warnings.catch_warnings(action="ignore", category=rt.DataWarning):
        return getattr(rt, test)(*samples, **options)


def fingerprint(fraction):
    return [part % (2**61 - 1) for part in fraction.as_integer_ratio()]


def record_answers(program):
    answers = {}
    for test in SIZES:
        for case in cases(test):
            try:
                found = result(test, *case)
            except rt.TooLargeError:
                continue
            values = {name: getattr(found, name) for name in FIELDS}
            values = {name: v for name, v in values.items() if v is not None and v is not math.nan}
            fraction = found.exact_pvalue
            answers[f"{test} {case}"] = program.plain(values), fraction and fingerprint(fraction)
    return answers


def record():
    import program

    from ranktables.building.builder import write_file
    from ranktables.building.plans import make_plan

    write_file(OLD_FILE, make_plan([], 3, critical_only=False), jobs=1)
    answers, pickles = record_answers(program), {}
    for view in (*program.VIEWS, "p_values"):
        answers[f"view {view}"] = program.view_rows(OLD_FILE, view)
    for name, (making, question) in PICKLED.items():
        pickles[name] = pickle.dumps(program.evaluate(making), protocol=4)
        answers[f"pickled {name}"] = program.call(question, it=pickle.loads(pickles[name]))
    lines = [f"{json.dumps(key)}: {json.dumps(answer)}" for key, answer in answers.items()]
    (HERE / "sweep.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (HERE / "sweep.pickle").write_bytes(pickle.dumps(pickles, protocol=4))


if __name__ == "__main__":
    record()
