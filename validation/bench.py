"""`make bench`: measure, and rewrite the figures of docs/performance.md. Run nothing else meanwhile."""

from validation import costs, races
from validation.page import DOCS, fill, machine
from validation.timing import one_core


def main():
    with one_core():
        sections = {"races": races.report()}
        races.plot(DOCS / "error-against-time.png")
    sections |= {"machine": machine(), "costs": costs.report(), "limits": costs.limits()}
    print("\n\n".join(sections.values()))
    fill("performance.md", **sections)


if __name__ == "__main__":
    main()
