"""The chemical symbols that labs use for the analytes' names."""

_SYMBOLS = {
    "aluminium": "al",
    "aluminum": "al",
    "antimony": "sb",
    "arsenic": "as",
    "barium": "ba",
    "beryllium": "be",
    "boron": "b",
    "cadmium": "cd",
    "calcium": "ca",
    "carbon": "c",
    "chromium": "cr",
    "cobalt": "co",
    "copper": "cu",
    "iron": "fe",
    "lead": "pb",
    "magnesium": "mg",
    "manganese": "mn",
    "mercury": "hg",
    "molybdenum": "mo",
    "nickel": "ni",
    "nitrogen": "n",
    "phosphorus": "p",
    "potassium": "k",
    "selenium": "se",
    "silver": "ag",
    "sodium": "na",
    "sulfur": "s",
    "sulphur": "s",
    "thallium": "tl",
    "tin": "sn",
    "uranium": "u",
    "vanadium": "v",
    "zinc": "zn",
}


def other_names(word: str) -> list[str]:
    """An element's symbol, or its English names. All are in lower case.

    >>> other_names("lead"), other_names("zn"), other_names("clay")
    (['pb'], ['zinc'], [])
    """
    if word in _SYMBOLS:
        return [_SYMBOLS[word]]
    return [name for name, symbol in _SYMBOLS.items() if symbol == word]
