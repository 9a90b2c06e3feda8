"""A program written against release 0.1.0: every public function, keyword and command.

`record.py` ran it with that release to make `answers.json`. It uses public names only. Do not
change a line to make a test pass: a user's program cannot be changed either.
"""

import contextlib
import copy
import csv
import dataclasses
import io
import json
import pickle
import re
import runpy
import shlex
import shutil
import signal
import sqlite3
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import matplotlib.figure
import numpy as np
import openpyxl
import pandas as pd
import scipy.stats

import ranktables as rt

HERE = Path(__file__).parent
OLD_FILE = HERE / "format2.db"

TESTS = """mann_whitney fisher_yates van_der_waerden savage sidak_e riedwyl_v rank_sum
exponential_scores signed_rank rosenbaum sidak_vondracek tukey_quick haga median ansari_bradley mood
klotz kolmogorov_smirnov kolmogorov_smirnov_one_sided jonckheere""".split()
OTHER_SHAPES = {"riedwyl_v": "7", "signed_rank": "7", "jonckheere": "2, 3, 2"}
TWO_SAMPLE_TESTS = [test for test in TESTS if test not in OTHER_SHAPES]
RESULT_FIELDS = """statistic pvalue log_pvalue exact_pvalue mid_pvalue method sizes ties swapped
dropped test alternative two_sided seed estimate""".split()
VIEWS = """critical_values nearest_critical_values randomized_tests distributions designs scores
tests dictionary about power quantile_fits""".split()

DATA = {
    "x": [1.1, 2.5, 3.2, 4.8, 7.4],
    "y": [2.9, 5.3, 6.1, 8.6, 9.7, 10.2],
    "z": [6.5, 11.0, 12.3],
    "tx": [1, 2, 2, 3, 5],
    "ty": [2, 3, 4, 5, 5, 6],
    "gap": [1.1, np.nan, 3.2, 4.8, 7.4],
    "before": [5.0, 7.5, 3.0, 9.0, 4.5, 6.0, 8.0],
    "after": [4.0, 7.5, 4.0, 6.5, 1.5, 2.0, 2.5],
    "bx": np.array([[1.0, 2.5, 3.0, 4.5], [9.0, 2.0, np.nan, 7.0]]),
    "by": np.array([[3.5, 5.0, 6.0, 8.0], [1.0, 2.0, 3.0, 0.5]]),
}
FILES = {
    "long.csv": "feed,weight\nb,179\nb,160\nb,136\nb,217\nb,NA\no,243\no,230\no,217\no,250\n"
    "m,309\nm,229\nm,318\n",
    "wide.csv": "before,after\n5,4\n7.5,7.5\n3,4\n9,6.5\n4.5,1.5\n6,2\n8,\n",
    "bare.txt": "1,5;4,5\n2,5;3,5\n0,5;6,5\n",
    "latin.csv": "größe\tmaß\n1\t4\n2\t5\n3\t7\n",
}


# What may be added to, and what may not. test_release.py reads these marks.


def prose(text):
    """Words may change; the figures stay, in their order."""
    return {"<in order>": re.findall(r"-?\d+(?:\.\d+)?(?:e-?\d+)?", text)}


def leading(items):
    """More may follow."""
    return {"<leading>": plain(list(items))}


def among(items):
    """More may come anywhere."""
    return {"<in order>": sorted(items)}


def plain(value):
    """An answer as JSON. A mapping may gain keys."""
    if isinstance(value, rt.Result):
        return {name: plain(getattr(value, name)) for name in RESULT_FIELDS}
    if isinstance(value, pd.DataFrame):
        return leading([name, each.dtype.kind, each.tolist()] for name, each in value.items())
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return {name: plain(getattr(value, name)) for name in names if name[0] != "_"}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, Fraction) or value is pd.NA:
        return repr(value)
    if isinstance(value, float) and not np.isfinite(value):
        return repr(value)
    assert value is None or isinstance(value, int | float | str), value
    return value


def raised(call):
    """Which of the documented classes catch the error."""
    kinds = rt.RankTablesError, rt.ArgumentError, ValueError, rt.TooLargeError, rt.TableFileError
    try:
        call()
    except rt.RankTablesError as error:
        return [isinstance(error, kind) for kind in kinds]
    return None


def approximate(result):
    """An approximation may improve, so its p-value is not pinned."""
    return result.statistic, result.method, result.sizes, 0 <= result.pvalue <= 1


def axes():
    return matplotlib.figure.Figure().subplots()


def drawn(ax):
    return type(ax).__name__, ax.has_data()


def saved(table, path, **options):
    table.save(path, **options)
    return Path(path).stat().st_size > 0


def within(tables, question):
    with tables as opened:
        return question(opened)


def lookups():
    for test in TESTS:
        law = f"rt.distribution('{test}', {OTHER_SHAPES.get(test, '3, 5')})"
        yield f"(d := {law}).test, d.sizes, d.total, d.values, d.counts, d.mean, d.variance"
        yield f"(d := {law}).critical_values(0.2), d.randomized(0.1, 'upper'), d.sf(d.values[1])"
    yield from """
leading(rt.TESTS)
among(rt.__all__)
among(rt.lehmann.__all__)
isinstance(rt.__version__, str), issubclass(rt.ApproximationWarning, Warning)
isinstance(u, rt.Distribution), u.skewness, u.kurtosis
isinstance(u.critical_values(), rt.CriticalValues), u.critical_values()
u.critical_values(alpha=Fraction(1, 20), tail='lower', rule='nearest')
u.critical_values(0.01, 'upper', 'conservative'), u.critical_values(1e-9, 'two-sided')
isinstance(r := u.randomized(alpha=0.05, tail='lower'), rt.RandomizedTest), r
u.level(value=25, tail='lower'), u.level([25, 25.5, 26], 'upper'), u.level(25, 'two-sided')
u.exact_level(value=25, tail='lower'), u.exact_level([3, 4], 'upper')
u.log_level(value=25, tail='upper')
u.pmf(value=25), u.cdf(value=[25, 60]), u.sf(value=25), u.ppf(q=[0.05, 0.5])
u.approximate_level(value=27, tail='lower', method='normal', continuity=False)
u.approximate_level([27, 30], 'lower', 'edgeworth', True)
isinstance(q := u.approximate_quantile(0.05, 'lower'), rt.ApproximateQuantile), q
u.approximate_quantile(alpha=0.01, tail='lower', method='edgeworth', continuity=False)
rt.distribution('mann_whitney', 9, 9).approximate_quantile(0.05, 'lower', 'normal_published')
rt.distribution('mann_whitney', 9, 9).approximate_quantile(0.05, 'lower', 'fit')
rt.distribution('sidak_e', 9, 9).approximate_level(4, 'upper', 'limit')
rt.distribution('savage', 2, 2).to_frame()
rt.distribution('mood', (3, 4)).total
rt.distribution('fisher_yates', 2, 3, decimals=None).values
rt.distribution('van_der_waerden', 2, 3, decimals=3).values
(d := rt.distribution('mann_whitney', 50, 50)).total, d.exact_level(3, 'lower')
rt.distribution('mann_whitney', 60, 70).critical_values(0.05)
pickle.loads(pickle.dumps(u)).total, copy.deepcopy(u).total
rt.table('mann_whitney', range(2, 5), 4, 0.05, 'lower')
rt.table(test='savage', m=[3, 4], n=5, alpha=[0.05, 0.1], tail=['lower', 'upper'], rule='nearest')
rt.table('jonckheere', sizes=[(2, 2, 3)], alpha=0.05, tail='upper', kind='randomized')
rt.table('fisher_yates', 2, 2, kind='distributions', decimals=3)
rt.table('signed_rank', n=range(5, 8), alpha=0.05)
isinstance(t := rt.open(path='old.db'), rt.Tables), t.path.name, t.about, t.close()
within(rt.open(), lambda t: t.distribution('mann_whitney', 4, 4).counts)
within(rt.Tables(path='old.db'), lambda t: t.distribution('klotz', 2, 3, decimals=1).values)
within(rt.open('old.db'), lambda t: t.distribution('riedwyl_v', 17).exact_level(100, 'upper'))
within(rt.open('old.db'), lambda t: t.distribution('mann_whitney', 9, 9).critical_values())
within(rt.open('old.db'), lambda t: t.table('haga', alpha=0.1, tail='upper'))
within(rt.open('old.db'), lambda t: t.table(test='mood', m=4, n=4, alpha=0.1, rule='nearest'))
within(rt.open('old.db'), lambda t: t.table('mood', sizes=[(2, 2)], kind='distributions'))
within(rt.open('old.db'), lambda t: t.table('klotz', 4, 4, 0.1, 'upper', decimals=1))
rt.clear_caches()
raised(lambda: rt.distribution('no_such_test', 3, 3))
raised(lambda: u.critical_values(2))
raised(lambda: rt.distribution('savage', 10**6, 10**6).counts)
raised(lambda: rt.open('long.csv'))
""".strip().splitlines()


def calls_on_data():
    for test in TWO_SAMPLE_TESTS:
        side = "two-sided" if test == "kolmogorov_smirnov" else "less"
        yield f"rt.{test}(x, y), rt.{test}.__name__"
        yield (
            f"rt.{test}(x=tx, y=ty, alternative='{side}', two_sided='doubled', method='exact',"
            " nan_policy='raise', axis=0, keepdims=False, ties='average', seed=None, decimals=2)"
        )
        yield f"rt.{test}(tx, ty, ties='random', seed=7)"
        yield f"rt.{test}(bx, by, axis=1, keepdims=True, nan_policy='omit').pvalue"
    yield from """
isinstance(r := rt.mann_whitney(x, y), rt.Result), tuple(r), r[0], r[1], len(r)
prose(str(rt.mann_whitney(x, y))), prose(rt.rank_sum(tx, ty).describe('a', 'b'))
isinstance(i := rt.mann_whitney(x, y).confidence_interval(), rt.Interval), i, tuple(i)
rt.rank_sum(tx, ty, alternative='less').confidence_interval(confidence_level=0.9)
rt.mann_whitney(tx, ty, two_sided='distance'), rt.savage(x, y, alternative='greater')
rt.mann_whitney(gap, y), rt.mann_whitney(gap, y, nan_policy='omit')
raised(lambda: rt.mann_whitney(gap, y, nan_policy='raise'))
raised(lambda: rt.mann_whitney(x, y, alternative='sideways'))
(r := rt.mann_whitney(bx, by, axis=1, nan_policy='omit')), r.confidence_interval(0.8)
rt.mann_whitney(bx.T, by.T), rt.mann_whitney(bx, by, axis=None, nan_policy='omit')
rt.mann_whitney(bx, by, axis=(0, 1), nan_policy='omit', method='auto')
rt.mann_whitney(pd.Series([1, None, 3], dtype='Int64'), np.array(y), nan_policy='omit')
rt.mann_whitney(np.ma.masked_greater(x, 7), y, nan_policy='omit')
rt.mann_whitney([Decimal('0.1'), Decimal('7')], [Decimal('0.2'), Decimal(8)]).exact_pvalue
rt.mann_whitney([2**70, 2**70 + 2], [2**70 + 1, 2**70 + 3]).exact_pvalue
rt.mann_whitney(*(pd.Series(pd.Categorical(list(s), list('lmh'), True)) for s in ('llm', 'mhh')))
rt.mann_whitney(range(0, 120, 2), range(21, 141, 2)).pvalue
approximate(rt.mann_whitney(x, y, method='approximate'))
approximate(rt.van_der_waerden(tx, ty, method='asymptotic'))
rt.fisher_yates(tx, ty, decimals=4), rt.klotz(x, y, decimals=None)
rt.signed_rank(x), rt.signed_rank(before, after), rt.signed_rank.__name__
rt.signed_rank(before, after).confidence_interval(0.9), prose(str(rt.signed_rank(before, after)))
rt.signed_rank(x=before, y=after, zero_method='pratt', alternative='greater', method='exact')
rt.signed_rank(before, after, zero_method='wilcox', two_sided='distance', ties='random', seed=3)
rt.signed_rank(bx, by, axis=1, keepdims=True, nan_policy='omit')
rt.riedwyl_v(x, norm(4, 3).cdf)
rt.riedwyl_v(x=x, cdf=norm(7, 3).cdf, alternative='less', two_sided='distance', method='exact')
rt.riedwyl_v(bx, cdf=norm(4, 3).cdf, axis=1, keepdims=True, nan_policy='omit')
rt.jonckheere(x, y, z), rt.jonckheere(tx, ty, z, alternative='increasing', method='exact')
rt.jonckheere(tx, ty, z, alternative='decreasing', ties='random', seed=1)
rt.jonckheere(bx, by, by + 1, axis=1, keepdims=True, nan_policy='omit', two_sided='distance')
""".strip().splitlines()


def power_and_printing():
    yield from """
rt.power('savage', 4, 4, alpha=0.1, alternative='less', delta=[1, 2.5893], randomized=True)
rt.power('fisher_yates', 4, 5, alternative='two-sided', shift=1, method='exact', decimals=3)
rt.power('jonckheere', 2, 2, 2, alpha=0.2, alternative='increasing', delta=[1, 2, 3])
0 < rt.power('mann_whitney', 20, 20, alternative='less', shift=0.5, method='approximate') < 1
isinstance(s := rt.sample_size('mann_whitney', 0.8, 0.05, 'less', shift=2), rt.SampleSize), s
rt.sample_size(test='savage', power=0.5, alpha=0.1, alternative='less', delta=5, ratio=2)
rt.sample_size('klotz', 0.11, 0.1, 'greater', delta=9, randomized=True, method='exact', decimals=2)
rt.lehmann.probability(order='0101', delta=2), rt.lehmann.probability('01', shift=1)
rt.lehmann.polynomial(order='011'), rt.lehmann.dominates(order='0011', other='0101')
rt.lehmann.partial_order(m=2, n=2), rt.lehmann.is_admissible(region=['0011', '0101'])
rt.lehmann.has_uniformly_most_powerful(m=3, n=3, alpha=0.5)
isinstance(t := rt.lehmann.most_powerful(m=2, n=2, alpha=0.25, delta=3), MostPowerfulTest), t
rt.lehmann.most_powerful(2, 2, 0.25, shift=1)
isinstance(t := rt.lehmann.most_stringent(m=2, n=3, alpha=0.1), MostStringentTest), t.weights
round(rt.lehmann.most_stringent(3, 5, 0.1).regret, 5)
rt.lehmann.parametric_delta(m=4, n=4, alpha=0.1, beta=0.5)
rt.lehmann.parametric_shift(m=4, n=4, alpha=0.1, beta=0.5)
rt.lehmann.rank_orders(m=2, n=2, delta=3), rt.lehmann.rank_orders(1, 2, shift=1)
isinstance(t := rt.printed_table('mann_whitney', [4, 5], [6, 7], 0.05, 'lower'), rt.PrintedTable)
prose(rt.printed_table('mann_whitney', [4, 5], [6, 7], 0.05, 'lower').render())
prose(rt.printed_table(test='klotz', m=4, n=[5, 6], alpha=0.1, tail='upper', decimals=3).render())
prose(rt.printed_table('fisher_yates', 4, 6, layout='sidak', rule='nearest').render('markdown'))
prose(rt.printed_table('jonckheere', sizes=[(3, 3, 3)], layout='grid').render(format='csv'))
[rt.printed_table('haga', 5, 6).render(f).count(s) > 0 for f, s in MARKS.items()]
[saved(rt.printed_table('haga', 5, 6), f't.{s}') for s in 'txt md tex html csv xlsx'.split()]
saved(rt.printed_table('haga', 5, 6), 't.out', format='latex')
drawn(rt.plot_distribution('fisher_yates', 4, 5, alpha=0.1, tail='lower', decimals=1, ax=axes()))
drawn(rt.plot_power(['savage', 'median'], 4, 4, alternative='less', delta=[1, 2], ax=axes()))
drawn(rt.plot_power('haga', 4, 4, alpha=0.1, alternative='less', shift=[0, 1], randomized=True))
drawn(rt.plot_size_error(test='mann_whitney', sizes=[5, 6], alpha=0.1, tail='lower', ax=axes()))
drawn(rt.plot_size_error('mann_whitney', [5, 6], methods=['normal'], ratio=2, ax=axes()))
""".strip().splitlines()


CALLS = [*lookups(), *calls_on_data(), *power_and_printing()]

COMMANDS = """
critical mann_whitney 10 12
critical mann_whitney 10 12 --alpha 5% --tail lower --rule nearest --format json
critical fisher_yates 4 4 --alpha 1/10 --decimals 3 --db old.db --format csv
critical savage 5 6 --alpha 0,05 --output out.json
level mann_whitney 10 12 --value 25 --tail lower
level klotz 3 4 --value 1.5 --tail upper --decimals none --db old.db --format json
level jonckheere 2 3 4 --value 20 --tail upper --output out.csv
randomized mann_whitney 10 10 --alpha 0.05 --tail lower
randomized van_der_waerden 4 4 --tail upper --decimals 1 --db old.db --format json --output out.json
distribution riedwyl_v 2
distribution fisher_yates 2 2 --decimals 3 --db old.db --format csv --output out.csv
distribution signed_rank 3 --format json
table mann_whitney --m 3-5 --n 3-8 --alpha 0.05 --tail lower --layout grid
table mann_whitney --m 3-4 --n 4 --alpha 0.05 0.1 --rule nearest --layout rows --format csv
table jonckheere --sizes 2x2x2 2x3x4 --alpha 0.1 --tail upper --kind randomized --format json
table klotz --m 2 --n 2 --kind distributions --decimals 1 --db old.db --output out.csv
table van_der_waerden --m 4 --n 5-6 --layout sidak --format markdown
table haga --m 5 --n 5 --layout grid --output out.tex
table haga --m 5 --n 5 --format html --output out.html
table haga --m 5 --n 5 --format xlsx --output out.xlsx
test mann_whitney long.csv --value weight --group feed --groups b o
test mann_whitney long.csv --value weight --group feed --groups o b --confidence 0.9 --format json
test rank_sum long.csv --value weight --group feed --groups b m --db old.db --format csv
test jonckheere long.csv --value weight --group feed --alternative increasing --format json
test signed_rank wide.csv --columns before after --zero-method pratt --method exact --format json
test signed_rank - --columns before after --output out.json
test mood bare.txt --no-header --columns 1 2 --separator ; --decimal comma --format json
test savage latin.csv --columns größe maß --encoding latin-1 --separator tab --format json
test sidak_e book.xlsx --sheet Second --columns a b --format json
test fisher_yates --x "1 2 2 5" --y "2 6 7" --two-sided distance --decimals 3 --format json
test mann_whitney --x "1 2 2 5" --y "2 6 7" --ties random --seed 4 --format json
test jonckheere --sample "1 2" "3 4" "5 6" --format csv
test riedwyl_v --x "39.4 39.6 40.2 40.9 43.6" --cdf norm 40 1.15 --format json
test riedwyl_v --x "39.4 39.6 40.2 40.9 43.6" --distribution norm 40 1.15
test mann_whitney --x "1 2 3" --y "4 5 6" --method approximate --output out.txt
test mann_whitney long.csv --value weight --group nothing
power savage 4 4 --alpha 0.1 --alternative less --delta 2.5893 --randomized
power klotz 4 4 --alternative less --shift 1 2 --method exact --decimals 3 --db old.db --format json
power mann_whitney --power 0.8 --alternative less --shift 2 --ratio 2 --output out.csv
plot distribution mann_whitney 4 4 --tail lower --alpha 0.1 --db old.db --output out.png
plot power savage,median 4 4 --alternative less --delta 1 2 --randomized --output out.svg
plot power haga 4 4 --alternative less --shift 0 1 --output out.svg
plot error mann_whitney --m 5-6 --methods normal edgeworth --ratio 2 --output out.pdf
info --db old.db --format json
info --db old.db --output out.txt
path --db old.db
build --output new.db --tests mann_whitney haga --max-size 3 --jobs 1 --manifest out.json
build --output new.db --tests signed_rank --max-size 5 --critical-only --jobs 1
verify old.db --deep --jobs 1
verify --db old.db
verify long.csv
upgrade old.db --jobs 1
upgrade --db old.db
critical no_such_test 3 3
--version
--help
""".strip().splitlines()
# What these print names a path, a version or the commands there are.
ONLY_STATUS = ("plot", "path", "build", "verify", "upgrade", "--version", "--help")


def prepare(folder):
    """The files that the program expects in its current folder."""
    shutil.copy(OLD_FILE, folder / "old.db")
    for name, text in FILES.items():
        (folder / name).write_bytes(text.encode("latin-1"))
    if not (folder / "book.xlsx").exists():
        book = openpyxl.Workbook()
        for sheet, low in (book.active, 9), (book.create_sheet("Second"), 1):
            for row in ("a", "b"), (low, 4), (low + 1, 5), (low + 3.5, 6):
                sheet.append(row)
        book.save(folder / "book.xlsx")


def evaluate(expression, **more):
    names = {
        **globals(),
        **copy.deepcopy(DATA),
        "Decimal": Decimal,
        "pickle": pickle,
        "norm": scipy.stats.norm,
        "u": rt.distribution("mann_whitney", 10, 12),
        "MostPowerfulTest": rt.lehmann.MostPowerfulTest,
        "MostStringentTest": rt.lehmann.MostStringentTest,
        "MARKS": {"latex": "\\begin", "html": "<table", "markdown": "|"},
        **more,
    }
    return eval(expression, names)


def call(expression, **more):
    return plain(evaluate(expression, **more))


def _run(arguments):
    """`python -m ranktables`, in this process."""
    out = io.StringIO()
    kept = sys.argv, sys.stdin, signal.getsignal(signal.SIGTERM), sys.get_int_max_str_digits()
    sys.argv = ["ranktables", *arguments]
    sys.stdin = io.TextIOWrapper(io.BytesIO(FILES["wide.csv"].encode()))
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
            runpy.run_module("ranktables", run_name="__main__")
    except SystemExit as end:
        return end.code, out.getvalue()
    finally:
        sys.argv, sys.stdin = kept[:2]
        signal.signal(signal.SIGTERM, kept[2])
        sys.set_int_max_str_digits(kept[3])


def _cell(text):
    with contextlib.suppress(ValueError):
        return plain(json.loads(text))
    return text


def command(line):
    arguments = shlex.split(line)
    written = next((Path(word) for word in arguments if word.startswith("out.")), None)
    if written:
        written.unlink(missing_ok=True)
    status, text = _run(arguments)
    if written and written.suffix in (".json", ".csv"):
        text, form = written.read_text("utf-8"), written.suffix[1:]
    elif written or status or arguments[0] in ONLY_STATUS:
        return status, written and written.stat().st_size > 0
    else:
        form = arguments[arguments.index("--format") + 1] if "--format" in arguments else "text"
    if form == "csv":
        return status, [leading(map(_cell, row)) for row in csv.reader(io.StringIO(text))]
    if form != "json":
        return status, prose(text)
    found = json.loads(text)
    if arguments[0] == "info":
        return status, {row["key"]: row["value"] for row in found if row["key"] != "path"}
    return status, found


def view_rows(path, view):
    """The columns, the number of rows and a spread of them."""
    with contextlib.closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as db:
        cursor = db.execute(f"SELECT * FROM {view}")
        rows = sorted(map(list, cursor), key=repr)
    return [column[0] for column in cursor.description], len(rows), rows[:: 1 + len(rows) // 12]


# Each is pickled by the release, and then asked the question as `it`.
PICKLED = {
    "stored distribution": ("u", "it.test, it.sizes, it.critical_values(), it.cdf(25)"),
    "computed distribution": ("rt.distribution('klotz', 2, 3, decimals=3)", "it.values"),
    "result": ("rt.savage(tx, ty, ties='random', seed=2)", "it, tuple(it), prose(str(it))"),
    "result with a shift": (
        "rt.mann_whitney(gap, y, nan_policy='omit')",
        "it, it.confidence_interval(0.9), prose(str(it)), prose(it.describe('a', 'b'))",
    ),
    "result already asked": (
        "[r := rt.signed_rank(before, after), r.estimate][0]",
        "it, it.confidence_interval(0.9), prose(str(it)), 'pvalue' in repr(it)",
    ),
    "result of one sample": ("rt.signed_rank(x)", "it, prose(str(it))"),
    "result of groups": ("rt.jonckheere(x, y, z)", "it, prose(str(it))"),
    "batch": (
        "rt.mann_whitney(bx, by, axis=1, nan_policy='omit')",
        "it, it.confidence_interval(0.8), prose(str(it)), pickle.loads(pickle.dumps(it))",
    ),
    "interval": ("rt.rank_sum(tx, ty).confidence_interval()", "it, tuple(it)"),
    "critical values": ("u.critical_values()", "it"),
    "randomized test": ("u.randomized(0.05, 'lower')", "it"),
    "quantile": ("u.approximate_quantile(0.05, 'lower')", "it"),
    "sample size": ("rt.sample_size('mann_whitney', 0.5, 0.1, 'less', shift=2)", "it"),
    "function": ("rt.mann_whitney", "it is rt.mann_whitney, it(x, y)"),
    "function of groups": ("rt.jonckheere", "it(x, y, z)"),
}
