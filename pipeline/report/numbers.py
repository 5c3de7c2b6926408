"""Numbers for reading, rounded to their uncertainty. Certificates have stricter rules of their own."""

from decimal import Decimal

# An uncertainty this far below its value is rounding noise of the arithmetic.
DOUBLE_DIGITS = 15
# Values with more zeros than this beside the decimal point are easier to read with an exponent.
MAX_ZEROS = 7
NM_PER_MM = 1e6


def rounded(value: float, uncertainty: float) -> str:
    """`value` to the decimal place of the uncertainty's second significant digit."""
    if uncertainty <= 0:
        return f"{value:.{DOUBLE_DIGITS - 3}g}"
    place = max(int(f"{uncertainty:.1e}".split("e")[1]) - 1, Decimal(value).adjusted() - DOUBLE_DIGITS)
    number = Decimal(value).quantize(Decimal(1).scaleb(place))
    number = number or abs(number)  # no minus sign on a zero
    return f"{number:f}" if abs(number.adjusted()) <= MAX_ZEROS else f"{number:e}"


def scientific(value: float, uncertainty: float) -> str:
    """As `rounded`, but with an exponent for anything below a hundredth."""
    text = rounded(value, uncertainty)
    return text if abs(value) >= 0.01 or not float(text) else f"{Decimal(text):e}"


def two_digits(uncertainty: float) -> str:
    return rounded(uncertainty, uncertainty)


def plus_minus(value: float, uncertainty: float) -> str:
    return f"{rounded(value, uncertainty)} ± {two_digits(uncertainty)}"


def percent(probability: float) -> str:
    return f"{100 * probability:g} %"


def nanometres(length_mm: float, *, signed: bool = False) -> str:
    value = NM_PER_MM * length_mm
    return f"{value:{'+' if signed else ''}.{0 if abs(value) >= 100 else 1}f}"


def length_nm(length_mm: float, uncertainty_mm: float) -> str:
    """With its sign, to the place of its uncertainty's second digit."""
    text = rounded(NM_PER_MM * length_mm, NM_PER_MM * uncertainty_mm)
    return f"+{text}" if float(text) > 0 else text


def size_nm(length_mm: float, *, signed: bool = False) -> str:
    """An uncertainty, or a figure of its kind: to two digits, and no finer than a tenth of a nanometre."""
    text = length_nm(length_mm, max(abs(length_mm), 1 / NM_PER_MM))
    return text if signed else text.removeprefix("+")
