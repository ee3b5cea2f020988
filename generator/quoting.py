"""Words of the commands that we print, written so that the user's shell hands them on unchanged."""

import re
import shlex
import sys


def quoted(word: object) -> str:
    """One word for sh, bash and zsh, or on Windows for cmd.exe and PowerShell. A plain word stays bare."""
    text = str(word)
    if sys.platform == "win32":
        return _for_windows(text)
    if text.startswith("="):  # zsh takes =NAME for the path of a program
        return "'" + text.replace("'", "'\\''") + "'"
    return shlex.quote(text)


def _for_windows(text: str) -> str:
    """Only double quotes work in both shells. Within them cmd.exe still expands %NAME%, and PowerShell $NAME."""
    if re.fullmatch(r"[\w+=:./-]+", text):
        return text
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", text)  # or a backslash would escape the quote after it
    return '"' + escaped.replace('"', '""') + '"'
