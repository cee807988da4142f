"""The encoding of a text file. One without a mark is taken only where there is evidence."""

import codecs
import locale
import re
import sys

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950")
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][@-{}~\x80-\xff]*")
_NOT_WESTERN = re.compile(
    rb"^[\x80-\xff]{2,}$|[\x80-\xff]{4}"  # Western accents and signs stand among plain letters.
    rb"|[\x82-\x89\x8b\x95\x97-\x99\x9b\xb3\xb9\xbf][A-Za-z]|\x9f"  # These signs start no word.
    rb"|[\xc2\xc3][\x80-\xbf]"  # This is UTF-8.
)


def find_encoding(place: str, data: bytes, given: str | None, key: str) -> tuple[str, list[str]]:
    """The encoding, and a note if it is a guess. `key` is a name that the header may hold."""
    encoding, notes = _marked(data) or given, []
    if encoding is None:
        encoding = _unmarked_utf16(data) or "utf-8"
        if encoding == "utf-8" and b"\0" not in data[:1024] and not _decodes(data, encoding):
            encoding = _code_page(place, data, key)
            notes = [f"The file is not UTF-8, and was read as {encoding}. --encoding changes that."]
    try:
        is_binary = "\0" in data[:1024].decode(encoding, "ignore") or "\0" in data.decode(encoding)
    except LookupError:
        raise ValueError(f'"{encoding}" is no text encoding. Try utf-8 or cp1252.') from None
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        raise ValueError(
            f"{place}, row {row}: the text is not valid {encoding}. "
            'Save the file as "CSV UTF-8" or xlsx, or name its --encoding.'
        ) from None
    if is_binary:
        raise ValueError(f"{place} holds NUL bytes, so it is no table. Save it as CSV or xlsx.")
    return encoding, notes


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:512]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(place: str, data: bytes, key: str) -> str:
    # Statistical detectors mistake the few short labels of a table, and say nothing.
    own = [locale.getencoding()] if sys.platform == "win32" else []
    pages = [page for page in (*own, *_CODE_PAGES) if _decodes(data, page)]
    for page in pages:
        if page in own or (not key.isascii() and key.casefold() in data.decode(page).casefold()):
            return page
    words = list(dict.fromkeys(_WORD.findall(data)))
    foreign = [word for word in words if _NOT_WESTERN.search(word)]
    if "cp1252" in pages and not foreign:
        return "cp1252"
    word = (foreign or [word for word in words if not _decodes(word, "cp1252")])[0]
    row = len(data[: data.index(word) + 1].splitlines())
    readings = "".join(f' As {page} it is "{word.decode(page, "replace")}".' for page in pages)
    raise ValueError(
        f"{place}, row {row}: the file is not UTF-8, and its code page is unclear from a word "
        f'here.{readings} Name the --encoding, or save the file as "CSV UTF-8" or xlsx.'
    )


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
