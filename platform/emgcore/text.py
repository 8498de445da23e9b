"""Text and numbers as spreadsheets and instruments write them."""

import codecs
import math
import re

from emgcore.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp949", "cp932", "gb18030", "big5", "mac_roman"]
_SCRIPTS = {"cp1251": "[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+|№", "euc_kr": "[가-힣]+", "gb2312": "[一-鿿]+"}
_SNIFF_BYTES = 65536


def detect_encoding(data: bytes) -> str:
    """What a byte-order mark declares, else UTF-16 or UTF-8 if the bytes fit, else the likeliest code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SNIFF_BYTES]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        # A code page seldom forms UTF-8 sequences by chance. Mostly valid ones mean UTF-8 with a damaged byte.
        lenient = head.decode(errors="replace")
        if 3 * lenient.count("\ufffd") > sum(not character.isascii() for character in lenient):
            return _likeliest_code_page(head)
    return "utf-8"


def _likeliest_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # A few accents among ASCII are too little to detect from, and come from Western Windows far more often than not.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    # A few words are too little for its statistics too, but seldom spell one script throughout under a wrong code page.
    for encoding, word in _SCRIPTS.items():
        runs = re.findall(r"[^\x00-\x7f]+", data.decode(encoding, errors="replace"))
        if all(re.fullmatch(word, run) for run in runs):
            return encoding
    guesses = list(from_bytes(data, cp_isolation=_CODE_PAGES))
    # Almost any bytes pass as Japanese half-width katakana, which real files rarely hold.
    likely = [guess for guess in guesses if not re.search("[\uff61-\uff9f]", str(guess))] or guesses
    return likely[0].encoding if likely else "latin-1"


def _tidy(text: str) -> str:
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def decode_text(data: bytes, name: str) -> str:
    """Decode a text file of any common encoding, with its line ends as `\\n`."""
    try:
        text = data.decode(detect_encoding(data))
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is not readable text at byte {error.start}. Save it again as UTF-8.") from None
    return _tidy(text)


def decode_head(data: bytes) -> str:
    """Decode the first bytes of a file, which may end inside a character or not be text at all."""
    return _tidy(data.decode(detect_encoding(data), errors="replace"))


def parse_number(text: str, *, grouped: bool = False) -> float:
    """Read a number with a decimal point or a decimal comma.

    `grouped` is for quantities that run into the thousands, such as a rate in Hz: there "32,768" and "32.768" both
    mean 32768, because the other reading is no rate that an EMG machine has.
    """
    digits = re.sub(r"[\s'’]", "", text).replace("−", "-")
    if "," in digits and "." in digits:
        digits = digits.replace("," if digits.rfind(".") > digits.rfind(",") else ".", "")
    elif grouped and re.fullmatch(r"[1-9]\d?[.,]\d{3}", digits):
        digits = re.sub("[.,]", "", digits)
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f'"{text}" is not a number.')
    return value
