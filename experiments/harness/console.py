"""Printing mathematics where the output's encoding lacks it, as a pipe's does on Windows."""

import codecs
import io
import sys
import unicodedata

_SPELLINGS = {"∞": "inf", "−": "-", "≤": "<=", "≥": ">="}


def _spell(character: str) -> str:
    plain = unicodedata.normalize("NFKC", character)
    name = unicodedata.name(character, "?")
    by_name = name.split()[-1].lower() if name.startswith("GREEK") else f"\\u{ord(character):04x}"
    return _SPELLINGS.get(character, plain if plain.isascii() else by_name)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


def spell_out_symbols() -> None:
    """Make standard output and error write ℓ as l, and α as alpha, if they cannot encode them."""
    codecs.register_error("sievekit.spell", _spell_out)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors="sievekit.spell")
