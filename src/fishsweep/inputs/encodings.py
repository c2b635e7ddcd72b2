"""Users' files as text, in whichever encoding they were saved."""

import codecs

from fishsweep.errors import InputError


def decode(content: bytes, name: str) -> str:
    """Text as editors and spreadsheets save it: UTF-8, UTF-16 or UTF-32, else the Western Windows code page."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        _refuse_mixed_encodings(content, name)
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{name} is not text in an encoding that fishsweep knows. Save it as UTF-8.")


def _refuse_mixed_encodings(content: bytes, name: str) -> None:
    """One stray byte must not turn every accent of a UTF-8 file into two wrong letters."""
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if not content.decode(errors="ignore").isascii():
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"{name}, line {line} is not UTF-8, but other text there is. Save it as UTF-8.") from None
