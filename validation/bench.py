"""`make bench`: measure, and rewrite the figures of docs/performance.md. Run nothing else meanwhile."""

from validation import costs, races
from validation.page import DOCS, fill, machine
from validation.timing import one_core, ticks


def main():
    before = ticks()
    with one_core():
        sections = {"races": races.report()}
        races.plot(DOCS / "error-against-time.png")
    sections |= {"costs": costs.report(), "limits": costs.limits()}
    busy, stolen = (now - then for now, then in zip(ticks(), before, strict=True))
    sections["machine"] = machine() + (
        f". Its host withheld {stolen / (busy + stolen):.0%} of the time." if busy else ""
    )
    print("\n\n".join(sections.values()))
    fill("performance.md", **sections)


if __name__ == "__main__":
    main()
