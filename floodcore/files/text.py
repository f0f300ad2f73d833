"""The one place where bytes become text."""

import codecs
import re

from charset_normalizer import from_bytes

from floodcore.errors import Findings, bad_input

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøœùúûüýÿßšžÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØŒÙÚÛÜÝŠŽ°ºª²³·´¿¡£€«»©\xa0–—‘’“”…")  # noqa: RUF001
_SAMPLE_BYTES = 200_000


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        # A sample may end in the middle of a character.
        codecs.getincrementaldecoder(encoding)().decode(content, final=len(content) < _SAMPLE_BYTES)
    except UnicodeError:
        return False
    return True


def _legacy_encoding(content: bytes) -> str | None:
    """Accents come singly among plain letters and Chinese in runs, which short files show more surely
    than the statistics that a detector relies on."""
    runs = re.findall(rb"[\x80-\xff]+", content)
    accents = b"".join(runs).decode("cp1252", errors="replace")
    in_long_runs = sum(len(run) for run in runs if len(run) > 2)
    if set(accents) <= _WESTERN and in_long_runs < len(accents) / 4:
        return "cp1252"
    if (
        _decodes(content, "cp932")
        and len(re.findall("[\u3041-\u30fc]", content.decode("cp932", "replace"))) > len(accents) / 8
    ):
        return "cp932"
    leads = [pair[0] for pair in re.findall(rb"[\x81-\xfe][\x40-\xfe]", content)]
    if _decodes(content, "gb18030") and sum(0xB0 <= lead <= 0xD7 for lead in leads) >= 0.5 * len(leads):
        # Korean syllables use only the first part of the range that holds the common Chinese characters.
        return "cp949" if len(leads) >= 10 and max(leads) <= 0xC8 and _decodes(content, "euc-kr") else "gb18030"
    if re.fullmatch(rb"(?: ?[\xc0-\xdf\xa8]?[\xe0-\xff\xb8]{2,})+", b" ".join(run for run in runs if len(run) > 2)):
        return "cp1251"
    match = from_bytes(content).best()
    return match.encoding if match else None


def detect_encoding(content: bytes, source: str, findings: Findings, setting: str) -> str:
    """UTF-8 where the bytes are that; anything else is a guess, and is reported as one."""
    as_utf8 = content.decode("utf-8", errors="replace")
    broken = as_utf8.count("\ufffd")
    # UTF-8 with a stray byte is still UTF-8; reading it as anything else would garble every name.
    if not broken or len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8[:_SAMPLE_BYTES])) >= 3 * broken:
        return "utf-8"
    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    encoding = _legacy_encoding(lines)
    if encoding is None:
        raise bad_input(source, "", "its text encoding is not recognised", f"Save it as UTF-8, or set {setting}")
    example = re.findall(r"[\w ]{0,12}[^\x00-\x7f][\w ]{0,12}", lines.decode(encoding, errors="replace"))[0].strip()
    findings.warn(
        f"{source} does not state its text encoding and was read as {encoding}, which gives '{example}'. "
        f"If that looks wrong, set {setting}."
    )
    return encoding


def decode(content: bytes, source: str, findings: Findings, encoding: str | None = None) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and content[:400].count(0) > len(content[:400]) / 4:
        marked = "utf-16-le" if content[1:400:2].count(0) > content[0:400:2].count(0) else "utf-16-be"
    encoding = marked or encoding or detect_encoding(content, source, findings, "encoding under [tables]")
    try:
        return content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except LookupError:
        raise bad_input(
            source, "", f"'{encoding}' is not an encoding", "Use a name such as utf-8, gbk or cp1252"
        ) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise bad_input(source, f"line {line}", f"this is not {encoding} text", "Save the file as UTF-8") from None
