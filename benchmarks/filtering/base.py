"""What the filters share."""


class Intractable(Exception):
    """The history's law cannot be worked out exactly. The message says why, and goes on from "no oracle: "."""
