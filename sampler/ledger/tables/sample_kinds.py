"""Classifies a row of a lab's table by its name or sample type: sample, duplicate, blank…"""

from typing import Literal

from sampler.ledger.names import name_key

Kind = Literal["sample", "duplicate", "control", "detection limit", "criterion", "statistic"]


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words that make a name a control's, wherever the row says that it lies.
_SURELY_CONTROL = _words("blank blanks rinsate spike spiked lcs lcsd crm srm blindwert blanc")
_CONTROL = _SURELY_CONTROL | _words("blk mb qc qaqc msd ccv icv ccb surrogate")
# The sample types of EQuIS and ESdat. As names, these could be a sediment or a test boring.
_CONTROL_CODES = _words("lb bs bd bsd ms sd lr tb eb fb rb ab rm ks ncp trip lab standard std")
_BESIDE_A_CONTROL = _CONTROL_CODES | _words(
    "method matrix field equipment laboratory reagent sand sample control duplicate dup qc"
)
_DUPLICATE = _words("fd fr dup dupe duplicate replicate triplicate split interlab")
_SAMPLE = _words(
    "n normal regular reg primary original routine sample sa smp fs field soil env environmental "
    "grab composite discrete core"
)
_LABS_LIMIT = _words("lod loq lor mdl dl rl eql pql mrl bg lq nachweisgrenze bestimmungsgrenze")
_OF_DETECTION = _words("detection reporting quantitation quantification")
_CRITERION = _words(
    "limit limits criteria criterion guideline guidelines screening threshold trigger standard "
    "standards gac sgv rsl hil eil grenzwert prüfwert richtwert"
)
_STATISTIC = _words(
    "mean average avg median min minimum max maximum sd stdev stddev std deviation cv count sum "
    "total ucl percentile geomean variance mittelwert moyenne"
)
_BESIDE_A_STATISTIC = _words(
    "standard arithmetic geometric value values of all samples results concentration dev th site"
)


def kind_of_name(name: str, is_vouched_for: bool = False) -> Kind:
    """The kind of row that a name suggests. A row with a position or a type `is_vouched_for`.

    >>> [kind_of_name(name) for name in ("LOR", "Tier 1 screening level", "Std dev", "SD1")]
    ['detection limit', 'criterion', 'statistic', 'sample']
    """
    parts = name_key(name)
    words = {part for part in parts if not part.isdigit()}
    has_a_number = any(part.isdigit() for part in parts)
    if words & _SURELY_CONTROL:
        return "control"
    if is_vouched_for or not words:
        return "sample"
    is_a_lab_control = "control" in words and words & {"lab", "laboratory", "quality"}
    is_a_spike = len(parts) > 2 and parts[-1] == "ms"
    if words & _CONTROL or is_a_lab_control or is_a_spike or {"reference", "material"} <= words:
        return "control"
    if (words & _LABS_LIMIT and not has_a_number) or ("limit" in words and words & _OF_DETECTION):
        return "detection limit"
    is_a_statistic = words & _STATISTIC and words <= _STATISTIC | _BESIDE_A_STATISTIC
    if is_a_statistic and (not has_a_number or words & {"ucl", "percentile"}):
        return "statistic"
    is_a_level = words & {"action", "intervention", "cleanup"} and words & {"level", "value"}
    return "criterion" if words & _CRITERION or is_a_level else "sample"


def is_a_place_name(name: str) -> bool:
    """Whether a name has a word that labs do not use for controls, as Spike Island has."""
    return not set(name_key(name)) <= _SURELY_CONTROL | _BESIDE_A_CONTROL


def kind_of_type(sample_type: str) -> Kind | None:
    """What a sample type such as N, Field_D or LCS stands for; None if that is not known.

    >>> [kind_of_type(text) for text in ("N", "Field_D", "LAB_D", "Trip_B", "Topsoil")]
    ['sample', 'duplicate', 'control', 'control', None]
    """
    words = {part for part in name_key(sample_type) if not part.isdigit()}
    if words & (_CONTROL | _CONTROL_CODES) or words == {"field", "b"}:
        return "control"
    if words & _DUPLICATE or words == {"field", "d"}:
        return "duplicate"
    if words <= _SAMPLE:
        return "sample"
    return "control" if kind_of_name(sample_type) == "control" else None


def is_named_as_a_duplicate(name: str) -> bool:
    """Whether a name, such as DUP-1, marks a duplicate without naming its original."""
    return name_key(name)[:1] in (("dup",), ("duplicate",), ("fd",))
