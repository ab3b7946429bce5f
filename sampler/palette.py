"""The colours of classes, which are the same in reports and in a GIS."""

# From ColorBrewer's Set3, then from Tableau's and Vega's palettes. Grey is kept for "no class".
_DISTINCT = [
    *("#8dd3c7", "#ffffb3", "#bebada", "#fb8072", "#80b1d3", "#fdb462", "#b3de69", "#fccde5"),
    *("#bc80bd", "#ccebc5", "#ffed6f", "#1f77b4", "#aec7e8", "#ff7f0e", "#ffbb78", "#2ca02c"),
    *("#98df8a", "#d62728", "#ff9896", "#9467bd", "#c5b0d5", "#8c564b", "#c49c94", "#e377c2"),
    *("#f7b6d2", "#bcbd22", "#dbdb8d", "#17becf", "#9edae5", "#393b79", "#6b6ecf", "#637939"),
    *("#b5cf6b", "#8c6d31", "#e7ba52", "#843c39", "#d6616b", "#7b4173", "#ce6dbd", "#de9ed6"),
]
# ColorBrewer's YlGnBu, without its two ends.
_RISING = ["#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494"]
DISTINCT_COLOURS = len(_DISTINCT)


def class_colours(count: int, are_ordered: bool) -> list[str]:
    """The classes' colours as #rrggbb: light to dark if ordered, and repeated if very many.

    >>> class_colours(3, are_ordered=True)
    ['#edf8b1', '#41b6c4', '#253494']
    """
    if are_ordered:
        return [_along_the_scale(number / max(count - 1, 1)) for number in range(count)]
    return [_DISTINCT[number % len(_DISTINCT)] for number in range(count)]


def _along_the_scale(share: float) -> str:
    position = share * (len(_RISING) - 1)
    step = min(int(position), len(_RISING) - 2)
    low, high = (bytes.fromhex(colour[1:]) for colour in _RISING[step : step + 2])
    mixed = (round(a + (position - step) * (b - a)) for a, b in zip(low, high, strict=True))
    return f"#{bytes(mixed).hex()}"
