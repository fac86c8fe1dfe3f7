"""The small types that events and rulebooks are made of."""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

# The context in which an event is stored and read back, as opposed to taken in or shown.
STORED = "stored"


class Frozen(BaseModel):
    """An immutable record in which an unknown key is an error."""

    # Building every validator on import would be paid by every command.
    model_config = ConfigDict(
        frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True, defer_build=True
    )


# Currencies quoted in hundredths, and the currency that each is a hundredth of. Only three have a settled code.
HUNDREDTHS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"} | {
    f"{whole}/100": whole for whole in ("USD", "EUR", "CAD", "AUD", "NZD", "SGD")
}
# Vendors mark a minor unit by a small last letter: the currency's own, or the first of the unit's name.
MINOR_SPELLINGS = {
    whole[:2] + letter.lower(): code
    for code, whole in HUNDREDTHS.items()
    for letter in (whole[2], code[2] if code.isalpha() else "c")
} | {"KWf": "KWF"}


def currency_code(text: str) -> str:
    """A currency's code in capitals. `GBp` becomes `GBX`, so that a minor unit never hangs on letter case."""
    if text in HUNDREDTHS or text in MINOR_SPELLINGS:
        return MINOR_SPELLINGS.get(text, text)
    if not re.fullmatch(r"[A-Za-z]{3}", text):
        raise ValueError(f"{text!r} is not a three-letter currency code")
    if re.fullmatch(r"[A-Z]{2}[a-z]", text):
        raise ValueError(
            f"the small letter of {text} marks a minor unit whose size is not known here; "
            "give the amounts in the whole currency, and its code in capitals"
        )
    return text.upper()


def whole_currency(code: str) -> str:
    """The currency that a code is a hundredth of, as GBP is for GBX, or else the code itself."""
    return HUNDREDTHS.get(code, code)


def identifier(text: str) -> str:
    if not text or text != text.strip() or len(text) > 64 or not text.isprintable():
        raise ValueError(f"{text!r} is not an id: use 1 to 64 printable characters, with no space at either end")
    return text


def attribute_name(text: str) -> str:
    if not re.fullmatch(r"[^\W_]+(_[^\W_]+)*", text) or text != text.lower() or len(text) > 64:
        raise ValueError(f"{text!r} is not an attribute's name: use small letters, digits and _, as in sub_industry")
    return text


def ratio(value: object) -> Fraction:
    """`a:b` means a/b. A plain number works too."""
    if isinstance(value, Fraction):
        terms = [value]
    else:
        parts = re.split(r"\s*(?::|/|-?for-?)\s*", str(value).strip(), flags=re.IGNORECASE)
        if len(parts) > 2 or not all(re.fullmatch(r"-?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})", p) for p in parts):
            raise ValueError(f"{value!r} is not a ratio such as 2:1 or 0.5")
        terms = [Fraction(part) for part in parts]
    if min(terms) <= 0:
        raise ValueError(f"a ratio must be above zero, not {value}")
    return terms[0] / terms[1] if len(terms) == 2 else terms[0]


def ratio_text(value: Fraction) -> str:
    return f"{value.numerator}:{value.denominator}"


Id = Annotated[str, AfterValidator(identifier)]
AttributeName = Annotated[str, AfterValidator(attribute_name)]
Currency = Annotated[str, AfterValidator(currency_code)]
Country = Annotated[str, Field(min_length=1), AfterValidator(str.upper)]
Ratio = Annotated[Fraction, PlainValidator(ratio), PlainSerializer(ratio_text)]
Positive = Annotated[Decimal, Field(gt=0, lt=10**24)]
NotNegative = Annotated[Decimal, Field(ge=0, lt=10**24)]
Text = Annotated[str, Field(min_length=1)]
Percentage = Annotated[Decimal, Field(ge=0, le=100)]
