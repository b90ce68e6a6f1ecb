"""What a projection must share with a Spectrum file for that file's other modules to go with it."""

from attrs import frozen

from popbridge.model import Projection


@frozen
class Outline:
    years: range
    method: str
    country_code: int | None
    region_code: int | None

    @classmethod
    def of(cls, original: Projection) -> "Outline":
        return cls(original.years, original.method, original.country_code, original.region_code)

    def accepts(self, projection: Projection) -> bool:
        return not (self.other_place(projection) or self.other_years(projection))

    def other_place(self, projection: Projection) -> str | None:
        for name in ("country_code", "region_code"):
            own, theirs = getattr(projection, name), getattr(self, name)
            if own and theirs and own != theirs:
                return (
                    f"this template's {name.replace('_', ' ')} is {theirs} and the projection's is {own}, "
                    "so the template's other modules describe a different place"
                )
        return None

    def other_years(self, projection: Projection) -> str | None:
        years = projection.years
        if (self.years, self.method) == (years, projection.method):
            return None
        return (
            f"the original is a {self.method} projection for {self.years[0]}-{self.years[-1]}, and its "
            f"other modules do not work with a {projection.method} projection for {years[0]}-{years[-1]}"
        )
