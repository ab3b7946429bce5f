"""The style that QGIS loads from beside a raster of classes: their names and colours."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

from sampler.palette import class_colours
from sampler.text import printable


def write_class_style(raster: Path, labels: dict[int, str], are_ordered: bool) -> None:
    """Write `<stem>.qml` beside a raster, with the `labels` of the codes that it holds."""
    style = Element("qgis", version="3.22", styleCategories="Symbology")
    renderer = SubElement(SubElement(style, "pipe"), "rasterrenderer")
    renderer.attrib.update(type="paletted", band="1", opacity="1", alphaBand="-1")
    palette = SubElement(renderer, "colorPalette")
    colours = class_colours(len(labels), are_ordered)
    for (code, label), colour in zip(labels.items(), colours, strict=True):
        entry = {"value": str(code), "color": colour, "alpha": "255", "label": printable(label)}
        SubElement(palette, "paletteEntry", entry)
    ElementTree(style).write(raster.with_suffix(".qml"), encoding="utf-8", xml_declaration=True)
