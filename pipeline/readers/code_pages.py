"""The code page of text that is not Unicode. A table has few words, so the detector's guess is checked."""

import codecs
import re
from collections.abc import Sequence

# The letters that one language adds to ASCII. A reading that needs two of these alphabets is likely garbled.
_WESTERN = ("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíóúñüºª", "áàâãçéêíóôõúºª", "àèéìòù", "æøåé", "åäöé")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "áäčďéíĺľňóôŕšťúýž", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşüâ",),
}
# Signs that are the same in the Windows code pages of Europe, and so say nothing: µ ° ± © ® § × – and the like.
_LONE_SIGN = re.compile(
    rb"(?<![\x80-\xff])(?:[\xb5\xb0\xb1\xa0\xa7\xa9\xae\xb7]+(?![\x80-\xff])"
    rb"|(?<![A-Za-z])[\x80\x85\x96\x97\xd7\xd8\xb2\xb3\xbd\x89](?![\x40-\xff])|(?<=m)[\xb2\xb3](?![\x40-\xff]))"
)
_APOSTROPHE_OR_QUOTES = re.compile(r"(?<=[A-Za-z])’(?=[A-Za-z])|[“„‘«](?=[A-Za-z]{2})|(?<=[A-Za-z]{2})[”“’»]$")
# Where these letters stand so, they are Western: as č, ę, ń, ŕ, ă or ř they would spell no word.
_WESTERN_SPELLING = re.compile(
    r"(?<![aeou])è(?=[^aeiou]{1,2}e|s?$)|(?<!i)ê(?=[tmlvp])|ñ(?=[aeiou])|à$|ão|ø(?=[^aeiouí])", re.IGNORECASE
)
_MAX_WORDS = 2000
# On a word or two of French the detector favours Czech or Polish by up to this ratio of confidence.
SURE_RATIO = 1.6
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "big5")
# What spreadsheets save under Windows. The detector knows many more, which a few words cannot tell apart.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", *_EAST_ASIAN)
_COMMON_NAMES = {"cp932": "Shift-JIS (cp932)", "cp949": "EUC-KR (cp949)", "big5hkscs": "Big5", "gb18030": "GB18030"}


def guess_code_page(data: bytes) -> tuple[str, str | None]:
    """The code page; and, where it is in doubt, a word as it then reads."""
    lines = dict.fromkeys(line for line in data.split(b"\n") if not line.isascii())
    pieces = dict.fromkeys(re.split(rb"[\x00-\x3f]", _LONE_SIGN.sub(b" ", b"\n".join(lines))))
    words = [piece for piece in pieces if not piece.isascii()][:_MAX_WORDS]
    if not words:
        return "cp1252", None
    latin = [page for page in _ALPHABETS if _is_one_language(words, page)]
    if "cp1252" in latin:
        open_words = [_WESTERN_SPELLING.sub("", word).encode("cp1252") for word in _read(words, "cp1252")]
        rivals = [page for page in latin if _read(open_words, page) != _read(open_words, "cp1252")]
        confidence = _confidences(words, ["cp1252", *rivals]) if rivals else {}
        rival = max(rivals, key=lambda page: confidence.get(page, 0), default="")
        if confidence.get(rival, 0) <= confidence.get("cp1252", 0):
            return "cp1252", None
        guesses = [rival if confidence[rival] > SURE_RATIO * confidence.get("cp1252", 0) else "cp1252"]
    else:
        guesses = list(_confidences(words, latin or _CODE_PAGES))
    is_latin = latin or any(re.search(rb"[A-Za-z]{2}[\x80-\xff][A-Za-z]|[\x80-\xff][a-z]{3}", word) for word in words)
    if not is_latin and not (guesses and _is_letters(_read(words, guesses[0]))):
        # A word or two of an East Asian script are too little for the detector, unless it is asked for those alone.
        guesses = [*_confidences(words, _EAST_ASIAN), *guesses]
    page = next((page for page in guesses if _read([data], page)), "cp1252")
    return page, max(words[:5], key=len).decode(page, "replace")[:30]


def common_name(page: str) -> str:
    return _COMMON_NAMES.get(page, page.replace("cp125", "Windows-125"))


def _confidences(words: list[bytes], pages: Sequence[str]) -> dict[str, float]:
    """Of those code pages that have the words' bytes, the likeliest first."""
    import chardet

    possible = [page for page in pages if _read(words, page)]
    if len(possible) < 2:
        return dict.fromkeys(possible, 1.0)
    found = chardet.detect_all(
        b" ".join(words), ignore_threshold=True, include_encodings=possible, no_match_encoding=possible[0]
    )
    return {codecs.lookup(each["encoding"] or possible[0]).name: each["confidence"] for each in found}


def _read(words: list[bytes], page: str) -> list[str]:
    """No words if the code page does not have their bytes."""
    try:
        return [word.decode(page) for word in words]
    except UnicodeDecodeError:
        return []


def _is_letters(words: list[str]) -> bool:
    """Whether these could be words of an alphabet other than the Latin."""
    letters = [[sign for sign in word if not sign.isascii()] for word in words]
    return bool(words) and all(sign.isalpha() and sign > "\u036f" for signs in letters for sign in signs)


def _is_one_language(words: list[bytes], page: str) -> bool:
    texts = [_APOSTROPHE_OR_QUOTES.sub("", text) for text in _read(words, page)]
    added = {sign for text in texts for sign in text.replace("İ", "i").lower() if not sign.isascii()}
    # Other scripts read as words of accented letters alone.
    is_latin = bool(texts) and any(re.search("[A-Za-z]", text) and len(text) > 2 for text in texts)
    return is_latin and any(added <= set(alphabet) for alphabet in _ALPHABETS[page])
