"""The table that says whose the data files are."""

from typing import Annotated

from pydantic import StringConstraints, field_validator

from aureole_daemon.config.section import Section

_Line = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]


class ProductsConfig(Section):
    """The codes in the names of NetCDF files, and who answers for the data."""

    site_code: str | None = None
    """ARM's three letters, such as `sgp`. Without it, the start of the site's name, or `sim`."""
    facility_code: str = "X1"
    """ARM's letter and number for the facility, such as `C1`."""
    institution: _Line | None = None
    """Who makes the data. It is written into NetCDF files."""
    contact: _Line | None = None
    """Whom to ask about the data, such as a name and an e-mail address. It is written there too."""

    @field_validator("site_code")
    @classmethod
    def _three_letters(cls, code: str | None) -> str | None:
        if code is not None and not (len(code) == 3 and code.isascii() and code.isalpha()):
            raise ValueError("should be three letters, such as sgp")
        return code and code.lower()

    @field_validator("facility_code")
    @classmethod
    def _letter_and_number(cls, code: str) -> str:
        if not (code.isascii() and code[:1].isalpha() and code[1:].isdigit() and len(code) <= 4):
            raise ValueError("should be a letter and a number, such as C1")
        return code.upper()
