"""The findings of `ranktables test`, in words."""

from ranktables.analysis.adjusting import ADJUSTMENTS
from ranktables.analysis.analyzing import Findings
from ranktables.analysis.records import Record
from ranktables.core.rank_test import RankTest
from ranktables.wording import number_text, probability_text


def sentences(test: RankTest, findings: Findings, against: list[str]) -> list[str]:
    lines: list[str] = []
    tested = sum(run.result is not None for run in findings.runs)
    for place, (record, run) in enumerate(zip(findings.records, findings.runs, strict=True)):
        names = [sample.name for sample in run.comparison.samples]
        lines += [""] * (place > 0) + [f"{title}:" for title in [findings.title(place)] if title]
        if run.result is None:
            lines.append(f"No result for {' against '.join(names) or 'x'}: {run.obstacle}.")
            continue
        names = [record["x"]] if len(names) == 1 else names
        lines.append(
            run.result.describe(*(names + against if test.design_type.most or any(names) else ()))
        )
        if record["adjust"] != "none":
            p = probability_text(record["adjusted_pvalue"])
            lines.append(
                f"Adjusted for {tested} test{'s' * (tested > 1)} "
                f"by {ADJUSTMENTS[record['adjust']]}, "
                f"p {p if p.startswith('<') else '= ' + p}."
            )
        if "estimate" in record:
            lines.append(_estimate_sentence(record))
    return lines


def _estimate_sentence(record: Record) -> str:
    attained = (
        f"{'about ' * (record['interval_method'] != 'exact')}{100 * record['confidence']:.4g}%"
    )
    if record["conservative"]:
        attained = f"{attained} or more, as ties make it conservative"
    asked = f"{100 * record['confidence_level']:g}% interval"
    ends = f"[{number_text(record['low'])}, {number_text(record['high'])}]"
    return (
        f"The Hodges-Lehmann estimate of {'x - y' if 'y' in record else 'the centre'} is "
        + number_text(record["estimate"])
        + (
            f"; there are too few values for a {asked}."
            if record["confidence"] == 1 and ends == "[-inf, inf]"
            else f", with {asked} {ends} (attained: {attained})."
        )
    )
