"""Fitting users' labels into a picture or a line of text."""

from rich.cells import cell_len

_LONGEST_LABEL = 22  # in the widths of a Latin letter


def shortened(
    label: str, longest: int = _LONGEST_LABEL, mark: str = "\N{HORIZONTAL ELLIPSIS}"
) -> str:
    """Cut the middle out of a long label, since labels often differ only at their ends."""
    if cell_len(label) <= longest:
        return label
    kept = max(longest * len(label) // cell_len(label) - len(mark), 3)
    return f"{label[: kept - kept // 3]}{mark}{label[-(kept // 3) :]}"
