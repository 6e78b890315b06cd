"""Markdown tables, printed a row at a time."""

from statistics import median


def spread(values: list[float], style: str = ".1e") -> str:
    """The median, and the range."""
    return f"{median(values):{style}} ({min(values):{style}} to {max(values):{style}})".replace("e+0", "e")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))
