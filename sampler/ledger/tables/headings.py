"""Guesses a column's meaning from its heading. The column's content may overrule the guess."""

import re
from functools import lru_cache
from typing import Literal

from sampler.files.tables.table import bare
from sampler.ledger.tables.elements import other_names

Meaning = Literal[
    "name",
    "site",
    "coordinate",
    "depth",
    "depth unit",
    "time",
    "sample type",
    "duplicate of",
    "matrix",
    "analyte",
    "result",
    "unit",
    "qualifier",
    "detected",
    "censored",
    "limit",
    "limit unit",
    "method",
    "basis",
    "result type",
    "reportable",
    "identifier",
    "note",
    "ignored",
]
# What belongs to one result, and not to its whole sample.
ABOUT_A_RESULT: tuple[Meaning, ...] = (
    "unit",
    "qualifier",
    "detected",
    "censored",
    "limit",
    "limit unit",
    "method",
)

# The patterns match headings as `bare` leaves them. Most may follow words that add nothing. They
# are compiled on first use, since a command that reads no table should not wait for that.
_ANY = (
    "(?:lab|laboratory|results?|report|reported|final|val|validator|validation|validated|interpreted"
    "|data|measure|measured|analytical|analytic|analysis|anl|original|sys|is)*"
)
_UNIT = "(units?|uom|einheit|unité|unite|unidad|eenheid|单位)(code|name|ofmeasure(ment)?)?"
_REPORTING_LIMIT = "rl|mrl|rdl|lor|eql|report(ing)?(detection)?limit|limitofreporting"
_QUANTITATION_LIMIT = "loq|pql|quant[a-z]*limit|limitofquant[a-z]*|bestimmungsgrenze|bg|lq"
_DETECTION_LIMIT = "lod|dl|mdl|nwg|(method)?det(ect(ion)?)?limit|limitofdetection|nachweisgrenze"
# A non-detect is reported against the first of these that a table has.
LIMITS = tuple(
    f"{_ANY}({words})(value)?"
    for words in (_REPORTING_LIMIT, _QUANTITATION_LIMIT, _DETECTION_LIMIT)
)
_LIMIT = f"({_REPORTING_LIMIT}|{_QUANTITATION_LIMIT}|{_DETECTION_LIMIT})"
_SIGN = "sign|prefix|operator|relation|vorzeichen"
_CODE = "(code|id|name|no|number|ref|reference)?"
_PATTERNS: dict[Meaning, str] = {
    "limit unit": f"{_ANY}({_LIMIT}|limit){_UNIT}",
    "depth unit": f"(sample)?depth{_UNIT}",
    "unit": f"{_ANY}(conc|concentration|value)?{_UNIT}",
    "limit": f"{_ANY}{_LIMIT}(value)?",
    "qualifier": f"{_ANY}(qual(ifier)?s?|q|flags?|remarks?|modifier|{_SIGN})(code|flag)?",
    "detected": f"{_ANY}detect(ed|ion)?(flag|yn|status|condition(text)?)?",
    "censored": f"{_ANY}((left)?cen(s(or(ed|ing)?)?)?|no[nt]detect(ed|s)?|nd|bdl"
    f"|(below|under|lessthan|lt)({_LIMIT}|limit|detection)?)(flag|yn)?",
    "method": f"{_ANY}(test)?(method|methode|méthode|método|metodo){_CODE}",
    "result type": "(result|analyte)type(code)?",
    "reportable": "reportable(result)?(flag|yn)?",
    "basis": f"{_ANY}(sample)?(basis|fraction|totalor(dissolved|filtered)|weightbasis)(code|text)?",
    "analyte": f"{_ANY}(analytes?|chem(ical)?|determin[ae]n[dt]s?|param(eter)?s?|compounds?"
    "|constituent|substance|element|test|analysis|characteristic|variable|property|paramètres?"
    "|parámetro|stoff)(name|description)?",
    "result": f"{_ANY}(results?|value|conc|concentration|ergebnis|messwert|wert|résultat|resultado"
    "|valeur|valor)(value|numeric|num|text)?",
    "sample type": "(sample|samp|qc|qa|qaqc)(type|class|category)(code)?|qc|qaqc|probenart",
    "duplicate of": f"parent(sample)?{_CODE}|dup(licate)?of|original(sample|bag){_CODE}",
    "matrix": "(sample|lab)?(matrix|medium|media)(type|code|name)?",
    "site": f"(sys|sample|sampling)?(loc|loca|location|borehole|boring|hole|station|pit|trialpit"
    f"|profile|pedon){_CODE}",
    "note": ".*(notes?|comments?|descriptions?)",
}

_NAME = re.compile(r"id|sample|name|bag|site|point|plot|probe|label|zone|编号|échantillon")
_LABS_OWN = re.compile(r"lab(?!el)|report|order|job|batch|invoice|seq")
_SAMPLE_NAME = re.compile(
    "(sys|client|customer|field|your)?(sample|samp|bag|proben?|[ée]chantillon|muestra)"
    "(code|id|name|no|nr|num|number|nummer|ref|reference|label|identity|bezeichnung)?"
    "|(client|customer|field|your)(id|ref|reference)"
)
_IDENTIFIER = re.compile(
    r"(?i)(.*[\W_]|.*(?-i:[a-z](?=[A-Z])))?(id|no\.?|nr\.?|number|ref|rep|replicate|subsample|#)"
)
TIME = re.compile(r"date|year|season|month|jahr|annee|année|fecha|日期|年|^(time|datum|round|yr)$")
DEPTH = re.compile(
    r"depth|horizon(?!tal)|layer|hzdep|tiefe|schicht|profond|profund|diepte|深度|层"
    r"|^(top|bottom|bot|upper|lower|from|to)(cm|m|in)?$"
)


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning | None:
    """The meaning that a heading suggests for its column, or None.

    >>> [meaning_of(text) for text in ("result_unit", "EQL_Units", "Lab Qualifiers", "Lead")]
    ['unit', 'limit unit', 'qualifier', None]
    """
    word = bare(heading)
    return next(
        (meaning for meaning, pattern in _PATTERNS.items() if re.fullmatch(pattern, word)), None
    )


def meaning_beside(heading: str, property_name: str) -> Meaning | None:
    """The meaning of a heading that is named after this property, as `Pb_flag` is after `Pb`."""
    word = bare(heading)
    name = bare(property_name)
    if not name or word == name:
        return None
    if word == f"d{name}":  # ProUCL's column of detections
        return "detected"
    rest = word.removeprefix(name) if word.startswith(name) else word.removesuffix(name)
    meaning = meaning_of(rest) if rest != word else None
    subject, said_of_it = subject_and_meaning(heading)
    if meaning is None and subject in other_names(name):
        meaning = said_of_it
    return meaning if meaning in ABOUT_A_RESULT else None


def subject_and_meaning(heading: str) -> tuple[str, Meaning | None]:
    """Split a heading such as `Pb_Q` or `ZnCen` into its property and its meaning.

    >>> subject_and_meaning("Pb_Q"), subject_and_meaning("ZnCen"), subject_and_meaning("Lab Q")
    (('pb', 'qualifier'), ('zn', 'censored'), ('', None))
    """
    first, *others = re.findall(r"[A-Z][a-z]+|[^\W_]+", heading) or [""]
    meaning = meaning_of("".join(others))
    if meaning not in ABOUT_A_RESULT or meaning_of(heading):
        return "", None
    return bare(first), meaning


def is_a_sign(heading: str) -> bool:
    """Whether a qualifier with this heading usually stands before its result."""
    return re.search(_SIGN, bare(heading)) is not None


def looks_like_names(heading: str) -> bool:
    """Whether a column with this heading may hold the client's names, and not the lab's numbers."""
    word = bare(heading)
    return bool(_NAME.search(word)) and not _LABS_OWN.search(word)


def names_samples(heading: str) -> bool:
    """Whether the heading is plainly that of the samples' names."""
    return _SAMPLE_NAME.fullmatch(bare(heading)) is not None


def is_an_identifier(heading: str) -> bool:
    """Whether a heading is that of serial or replicate numbers, and not of a measurement.

    >>> [is_an_identifier(text) for text in ("lab_sample_id", "LabNo", "Rep", "Acid")]
    [True, True, True, False]
    """
    is_the_labs_name = names_samples(bare(heading).removeprefix("laboratory").removeprefix("lab"))
    return is_the_labs_name or _IDENTIFIER.fullmatch(heading.strip()) is not None
