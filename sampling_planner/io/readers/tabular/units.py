"""Units, as headers and cells spell them."""

import re
from typing import NamedTuple

from sampling_planner.arrays import Floats

LENGTH = "length"
# For each kind of quantity: the spellings of each unit, by its size.
_SIZES = {
    LENGTH: {
        1e-3: "mm millimeter millimeters millimetre millimetres",
        1e-2: "cm centimeter centimeters centimetre centimetres",
        1.0: "m meter meters metre metres",
        1e3: "km kilometer kilometers kilometre kilometres",
        0.0254: "in inch inches",
        0.3048: "ft feet foot ' intft",
        1200 / 3937: "usft ftus usfeet sft ussurveyfeet ussurveyfoot",
        0.9144: "yd yard yards",
        1.8288: "fathom fathoms",
        1609.344: "mi mile miles",
    },
    "temperature": {1.0: "c celsius k kelvin", 5 / 9: "f fahrenheit"},
    "mass in a volume": {1e-6: "ng/l ug/m3", 1e-3: "ug/l mg/m3", 1.0: "mg/l g/m3", 1e3: "g/l"},
    "share": {1e-3: "ppb ug/kg ng/g", 1.0: "ppm mg/kg ug/g", 1e3: "g/kg mg/g", 1e4: "%"},
    "conductivity": {1e-4: "us/cm", 1e-3: "ms/m", 0.1: "ms/cm ds/m", 1.0: "s/m"},
    "pressure": {1.0: "pa", 1e2: "hpa mbar", 1e3: "kpa", 1e4: "dbar", 1e5: "bar", 6894.757: "psi"},
    "speed": {1.0: "m/s", 1e-2: "cm/s", 1 / 3.6: "km/h", 1852 / 3600: "kn knots", 0.44704: "mph"},
}
# What these scales read at 0 °C.
_ZEROS = {"k": 273.15, "kelvin": 273.15, "f": 32.0, "fahrenheit": 32.0}
_KNOWN = {
    spelling: (kind, size)
    for kind, sizes in _SIZES.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
}
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"(?:[\s_,.]+|(?<=[a-z])(?=[A-Z°]))([^\s_,.]+)$")


class Unit(NamedTuple):
    """Units of one kind can be converted. One that is not known is a kind of its own."""

    name: str
    kind: str
    size: float = 1.0  # of a length, in metres
    zero: float = 0.0

    def convert(self, numbers: Floats, into: "Unit") -> Floats:
        """Numbers (n,) in this unit, as they are in the other."""
        return (numbers - self.zero) * (self.size / into.size) + into.zero

    def equals(self, other: "Unit") -> bool:
        """Whether the two differ only in their spelling."""
        return (self.kind, self.size, self.zero) == (other.kind, other.size, other.zero)


def is_known(spelling: str) -> bool:
    """Whether it spells a unit that can be converted."""
    return _plain(spelling) in _KNOWN


def unit_called(spelling: str) -> Unit:
    """The unit with that spelling, known or not."""
    plain = _plain(spelling)
    kind, size = _KNOWN.get(plain, (f"in {plain}", 1.0))
    return Unit(spelling.strip(), kind, size, _ZEROS.get(plain, 0.0))


def unit_in(heading: str) -> Unit | None:
    """The known unit in such as 'Depth (m)', 'Temp °C' or 'x_ft'."""
    spellings = _IN_BRACKETS.findall(heading)
    last_word = _LAST_WORD.search(heading)
    # The last word of 'flow in' is no unit.
    if last_word and last_word[1].lower() != "in":
        spellings.append(last_word[1])
    return next(map(unit_called, filter(is_known, spellings)), None)


def any_unit_in(heading: str) -> Unit | None:
    """What stands in the heading's last brackets, as in 'Chl (RFU)', if it may be a unit."""
    spellings = [text for text in _IN_BRACKETS.findall(heading) if not text.isdecimal()]
    return unit_called(spellings[-1]) if spellings else None


def before_brackets(name: str) -> str:
    """The name without a unit in brackets. The 0 of 'GPS[0].Spd' is none."""
    return re.sub(r"[(\[](?!\d+[)\]]).*", "", name).strip()


def without_unit(name: str) -> str:
    """Such as 'Depth' for 'Depth (m)' or 'Depth m'."""
    name = before_brackets(name)
    last_word = _LAST_WORD.search(name)
    return name[: last_word.start()] if last_word and is_known(last_word[1]) else name


def _plain(spelling: str) -> str:
    plain = spelling.casefold().replace("\N{GREEK SMALL LETTER MU}", "u").replace("³", "3")
    return re.sub(r"^\s*deg(rees?)?|[\s°º^_.]", "", plain)
