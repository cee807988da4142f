"""In a CSV file, an apostrophe keeps a spreadsheet from running a label as a formula."""

import re

# Labels that have the apostrophe already get another, so that all read back as themselves.
_FORMULA = re.compile(r"'*[=+@-]")


def guard(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text
