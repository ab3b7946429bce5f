"""Barcodes as SVG that scales to the space that it is given: QR for phones, Code 128 for labs."""

import re

import segno

# The widths of each symbol's bars and spaces, in the order of their values (ISO/IEC 15417).
_CODE_128 = """
212222 222122 222221 121223 121322 131222 122213 122312 132212 221213 221312 231212 112232 122132
122231 113222 123122 123221 223211 221132 221231 213212 223112 312131 311222 321122 321221 312212
322112 322211 212123 212321 232121 111323 131123 131321 112313 132113 132311 211313 231113 231311
112133 112331 132131 113123 113321 133121 313121 211331 231131 213113 213311 213131 311123 311321
331121 312113 312311 332111 314111 221411 431111 111224 111422 121124 121421 141122 141221 112214
112412 122114 122411 142112 142211 241211 221114 413111 241112 134111 111242 121142 121241 114212
124112 124211 411212 421112 421211 212141 214121 412121 111143 111341 131141 114113 114311 411113
411311 113141 114131 311141 411131 211412 211214 211232 2331112
""".split()  # noqa: SIM905  (a table reads better than a list of 107)
_QR_MASK = 4
_QR_BORDER = 4  # modules
_DARK_MODULES = re.compile(b"\x01+")
_START_B = 104
_STOP = 106
_CHECK_MODULUS = 103
_QUIET_ZONE = 10  # modules
_MOST_CHARACTERS = 12  # more would make the bars too fine for an office printer


def qr_code(text: str) -> bytes:
    """A full-size QR code, never a micro one."""
    # Any mask is valid, and choosing among the eight takes most of the time for a card.
    code = segno.make(text, error="m", micro=False, mask=_QR_MASK)
    side = len(code.matrix) + 2 * _QR_BORDER
    dark_runs = [
        f"M{_QR_BORDER + run.start()} {row}.5h{len(run[0])}"
        for row, modules in enumerate(code.matrix, _QR_BORDER)
        for run in _DARK_MODULES.finditer(bytes(modules))
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {side} {side}">'
        f'<path fill="#fff" d="M0 0h{side}v{side}H0z"/>'
        f'<path stroke="#000" d="{"".join(dark_runs)}"/></svg>'
    ).encode()


def code_128(text: str) -> bytes | None:
    """A Code 128 barcode in code set B, or None if the text is long or is not ASCII."""
    if not (text.isascii() and text.isprintable()) or len(text) > _MOST_CHARACTERS:
        return None
    values = [ord(character) - ord(" ") for character in text]
    check = _START_B + sum(position * value for position, value in enumerate(values, 1))
    symbols = [_START_B, *values, check % _CHECK_MODULUS, _STOP]
    widths = [int(width) for symbol in symbols for width in _CODE_128[symbol]]
    bars = []
    x = _QUIET_ZONE
    for number, width in enumerate(widths):
        if number % 2 == 0:
            bars.append(f"M{x} 0h{width}v20h-{width}z")
        x += width
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {x + _QUIET_ZONE} 20" '
        f'preserveAspectRatio="none"><path d="{"".join(bars)}"/></svg>'
    ).encode()
