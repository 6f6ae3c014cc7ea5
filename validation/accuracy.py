"""`make validate`: rewrite the figures of docs/accuracy.md, and fail on any miss."""

import argparse
import math
import sys

from validation import closed_forms, orders, published, sweep
from validation.page import check_table, fill, machine, table, verdict
from validation.seeds import add_size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_size(parser)
    size = parser.parse_args()

    sections, verdicts = {"machine": machine()}, []
    for name, module in {"closed-forms": closed_forms, "published": published}.items():
        checks = [check for source in module.SOURCES for check in source()]
        sections[name] = check_table(checks)
        verdicts += [check.passed for check in checks]

    rows = []
    for subject in orders.subjects():
        declared, time, space = orders.observed(*subject)
        verdicts.append(max(abs(time - declared), abs(space - 2)) <= orders.SLACK)
        rows.append((*subject, declared, f"{time:.2f}", f"{space:.2f}", verdict(verdicts[-1])))
    head = ("Scheme", "Variables", "Correlation", "Declared in time", "Observed in time", "In space", "")
    sections["orders"] = table(head, rows)

    errors = list(orders.at_a_barrier())
    verdicts.append(abs(math.log2(errors[-2][3] / errors[-1][3]) - 2) <= orders.SLACK)
    rows = [(nodes, steps, f"{plain:.1e}", f"{damped:.1e}") for nodes, steps, plain, damped in errors]
    sections["damping"] = table(("Nodes", "Steps", "Plain", "Damped"), rows)

    outcomes = sweep.run(range(size.first_seed, size.first_seed + size.cases))
    verdicts.append(sweep.passed(outcomes))
    sections["sweep"] = sweep.report(outcomes)

    print("\n\n".join(sections.values()))
    print(sweep.faults(outcomes), *sweep.misses(outcomes), sep="\n")
    fill("accuracy.md", **sections)
    if not all(verdicts):
        sys.exit(f"{verdicts.count(False)} of {len(verdicts)} checks were missed.")


if __name__ == "__main__":
    main()
