from rich.cells import cell_len


def fitting(printed):
    """The words that a command printed, once it is known that they fit 80 columns.

    Only a path or a command to copy may be longer, on a line of its own.
    """
    for line in printed.splitlines():
        to_copy = line.startswith(("python -m ", "wearbench ")) or ("/" in line and len(line.split()) == 1)
        assert cell_len(line) <= 80 or to_copy, line
    return " ".join(printed.split())
