from rich.cells import cell_len


def fitting(printed):
    """The words that a command printed, once it is known that they fit 80 columns.

    Only a path or a command to copy may be longer, on a line of its own.
    """
    for line in printed.splitlines():
        is_path = "/" in line and len(line.removeprefix("- ").split()) == 1
        to_copy = is_path or line.startswith(("python -m ", "wearbench "))
        assert cell_len(line) <= 80 or to_copy, line
    return " ".join(printed.split())
