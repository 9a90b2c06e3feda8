"""The published tables, with their errata, to the agreement in tests/reference/README.md."""

import csv
import io
from fractions import Fraction

import pytest
from pytest import approx

import ranktables as rt
from tests.listing import printed, reference


@pytest.fixture
def sql(db):
    return lambda query, *parameters: db.execute(query, parameters).fetchone()[0]


def sizes(row):
    return int(row["m"]), int(row["n"])


@pytest.mark.parametrize("test", ["fisher_yates", "van_der_waerden"])
def test_sidaks_normal_scores_tables_through_his_layout(test):
    rows = [row for row in reference("normal_scores_critical") if row["test"] == test]
    table = rt.printed_table(test, sizes=list(map(sizes, rows)), layout="sidak").render("csv")
    cells = {(int(m), int(n)): rest for m, n, *rest in list(csv.reader(io.StringIO(table)))[2:]}
    assert len(rows) > 300
    for row in rows:
        place = 2 * ["0.005", "0.01", "0.025", "0.05"].index(row["alpha"])
        value, level = cells[sizes(row)][place : place + 2]
        wanted = (
            row["recomputed"].split(" at ")
            if row["recomputed"]
            else (row["critical_value"], row["level_percent"])
        )
        if not wanted[0]:
            assert (value, level) == ("-", "-"), row
        else:
            assert value == wanted[0] + row["star"], row
            assert float(level) == approx(float(wanted[1]), abs=0.005 + 1e-12), row


def test_interpolated_quantiles_of_u(sql):
    for row in reference("mann_whitney_interpolated"):
        found = sql(
            "SELECT interpolated_quantile FROM randomized_tests WHERE test = 'mann_whitney'"
            " AND m = ?1 AND n = ?1 AND alpha = ?2 AND tail = 'lower'",
            int(row["n"]),
            float(row["alpha"]),
        )
        assert found == approx(printed(row, "interpolated_quantile"), abs=0.00015), row


def test_fit_coefficients_to_the_last_printed_digit(sql):
    for row in reference("mann_whitney_fit_coefficients"):
        found = sql(
            "SELECT coefficient FROM quantile_fits WHERE alpha = ? AND power_of_n = ?",
            float(row["alpha"]),
            int(row["power_of_n"]),
        )
        last_digit = 10.0 ** -len(row["coefficient"].partition(".")[2])
        assert found == approx(printed(row, "coefficient"), abs=last_digit), row


def test_levels_of_e(sql):
    for row in reference("sidak_e_levels"):
        found = sql(
            "SELECT p_ge FROM distributions"
            " WHERE test = 'sidak_e' AND m = ? AND n = ? AND value = ?",
            *sizes(row),
            int(row["value"]),
        )
        assert 100 * found == approx(printed(row, "level_percent"), abs=0.0005 + 1e-12), row


def test_critical_values_of_v():
    for row in reference("riedwyl_v_critical"):
        region = rt.distribution("riedwyl_v", int(row["n"])).critical_values(
            float(row["alpha"]), "upper"
        )
        assert region.upper == printed(row, "critical_value"), row


def test_levels_of_v_and_their_approximation():
    for row in reference("riedwyl_v_levels"):
        null, value = rt.distribution("riedwyl_v", int(row["n"])), int(row["value"])
        assert null.level(value, "upper") == approx(printed(row, "level"), abs=3e-6)
        assert null.approximate_level(value, "upper") == approx(
            float(row["normal_approximation"]), abs=3e-6
        )


def test_normal_approximation_to_fisher_yates():
    for row in reference("fisher_yates_normal_approximation"):
        null = rt.distribution("fisher_yates", *sizes(row))
        level = null.approximate_level(int(row["value"]), "upper", "normal", continuity=False)
        assert 100 * level == approx(printed(row, "approximate_level_percent"), abs=0.015), row


def test_savages_standard_deviations():
    for row in reference("savage_standard_deviation"):
        deviation = rt.distribution("savage", *sizes(row)).variance ** 0.5
        assert deviation == approx(printed(row, "standard_deviation"), abs=0.0002), row


def test_savages_standardized_values():
    for row in reference("savage_standardized"):
        null = rt.distribution("savage", *sizes(row))
        ordered = [
            v for v, count in zip(null.values, null.counts, strict=True) for _ in range(count)
        ]
        found = (ordered[int(row["position"]) - 1] - null.mean) / null.variance**0.5
        assert found == approx(printed(row, "standardized_value"), abs=0.0003), row


def test_true_size_of_savages_normal_approximation():
    for row in reference("savage_normal_size"):
        alpha = float(row["alpha"])
        found = rt.distribution("savage", *sizes(row)).approximate_quantile(
            alpha, "lower", "normal"
        )
        assert alpha + found.size_error == approx(printed(row, "true_size"), abs=0.00002), row


def test_savages_rank_order_probabilities():
    for row in reference("savage_rank_orders"):
        found = rt.lehmann.probability(row["rank_order"], float(row["delta"]))
        assert found == approx(printed(row, "probability"), abs=0.0001), row


def test_savages_parametric_delta():
    for row in reference("savage_parametric_delta"):
        found = rt.lehmann.parametric_delta(*sizes(row), float(row["alpha"]), float(row["beta"]))
        assert found == approx(printed(row, "delta"), rel=0.0002), row


def test_savages_power_table():
    for row in reference("savage_power"):
        options = {"alpha": float(row["alpha"]), "delta": float(row["delta"])}
        if row["test"] == "most_powerful":
            found = rt.lehmann.most_powerful(*sizes(row), **options).power
        else:
            found = rt.power(
                row["test"], *sizes(row), alternative="less", randomized=True, **options
            )
        assert found == approx(printed(row, "power"), abs=0.0003), row


@pytest.mark.parametrize("row", reference("cases"), ids=lambda row: row["about"][:40])
def test_data_with_exact_answers(row):
    x, y = ([float(value) for value in row[name].split()] for name in "xy")
    for column, options in (
        ("less", {"alternative": "less"}),
        ("greater", {"alternative": "greater"}),
        ("two_sided_doubled", {}),
        ("two_sided_distance", {"two_sided": "distance"}),
    ):
        result = getattr(rt, row["test"])(x, y, **options)
        assert result.statistic == float(Fraction(row["statistic"]))
        assert result.exact_pvalue == Fraction(row[column])
        assert result.pvalue == float(Fraction(row[column]))


@pytest.mark.parametrize(
    ("n", "errors"),
    [
        (5, [0.02989, 0.00112, 0.00478, 0.00020]),
        (10, [0.00918, 0.00050, 0.00065, 0.00012]),
        (50, [0.00080, 0.00008, -0.00015, 0.0]),
    ],
)
@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_size_errors_of_the_approximations_to_u(n, errors, tail):
    null = rt.distribution("mann_whitney", n, n)
    methods = ("normal_published", "normal", "fit", "edgeworth")
    assert [null.approximate_quantile(0.05, tail, m).size_error for m in methods] == approx(
        errors, abs=5e-6
    )
