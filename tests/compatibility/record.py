"""How the files here were made. It is run only with release 0.1.0 (commit b253ee9):

PYTHONPATH=<a checkout of the release> python tests/compatibility/record.py
"""

import contextlib
import json
import pickle
import tempfile
from pathlib import Path


def build_old_file(path):
    """The release's own builder, with ranges that fill every view and pass 2^63 in few rows."""
    from ranktables.building.builder import write_file
    from ranktables.building.plans import make_plan

    plan = make_plan([], 4, critical_only=False)
    ranges = plan.ranges
    ranges["mann_whitney"] = ranges["mann_whitney"]._replace(largest=50, pooled=8)
    ranges["riedwyl_v"] = ranges["riedwyl_v"]._replace(largest=17)
    ranges["jonckheere"] = ranges["jonckheere"]._replace(largest=3)
    write_file(path, plan, jobs=1)


def main():
    import program

    if not program.OLD_FILE.exists():
        build_old_file(program.OLD_FILE)
    answers, pickles = {}, {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for lines, answer in (program.CALLS, program.call), (program.COMMANDS, program.command):
            for line in lines:
                program.prepare(Path(folder))
                answers[line] = answer(line)
    for view in program.VIEWS:
        answers[f"view {view}"] = program.view_rows(program.OLD_FILE, view)
    for name, (making, question) in program.PICKLED.items():
        pickles[name] = pickle.dumps(program.evaluate(making), protocol=4)
        answers[f"pickled {name}"] = program.call(question, it=program.evaluate(making))
    lines = [f"{json.dumps(key)}: {json.dumps(answer)}" for key, answer in answers.items()]
    (program.HERE / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (program.HERE / "objects.pickle").write_bytes(pickle.dumps(pickles, protocol=4))


if __name__ == "__main__":
    main()
