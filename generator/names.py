"""Names that users write, in any script."""

import re
import unicodedata


def _is_letter(sign: str) -> bool:
    """Vowel and tone signs count, as in Hindi and Thai. Loose accents and emoji selectors do not."""
    is_mark = unicodedata.category(sign) in ("Mn", "Mc")
    return sign.isalnum() or (is_mark and not ("\u0300" <= sign <= "\u036f" or "\ufe00" <= sign <= "\ufe0f"))


def plain_name(header: object) -> str:
    """A header without its case, punctuation, spaces or accents' encoding."""
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    return "".join(filter(str.isalnum if text.isascii() else _is_letter, text))


def as_key(text: str) -> str:
    """The words of `text`, joined by underscores."""
    signs = (sign if sign == "_" or _is_letter(sign) else " " for sign in unicodedata.normalize("NFC", text))
    return re.sub(" +", "_", "".join(signs)).strip("_")
