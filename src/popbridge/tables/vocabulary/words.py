"""What labels mean, in English, French, Spanish, Portuguese and German."""

import re
import unicodedata
from functools import lru_cache

from popbridge.io.grid import BadCell, Cell
from popbridge.io.numbers import is_number


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MALE = _set(
    "male males men boys homme hommes masculin masculine garcons hombre hombres varon varones masculino "
    "masculina masc homem homens mannlich mannliche maennlich mannl manner maenner "
    "mannen menn m\xe6nd miehet"
)
_FEMALE = _set(
    "female females women woman girls femme femmes feminin feminine filles mujer mujeres femenino femenina "
    "fem mulher mulheres feminino feminina weiblich weibliche weibl frauen frau "
    "vrouwen kvinner kvinder kvinnor naiset"
)
_TOTAL = _set(
    "total totals totale totales totaux totais tot all both ensemble tous toutes deux ambos ambas todos "
    "todas insgesamt gesamt zusammen summe sum alle beide btsx totalt totaal yhteensa"
)
_AGE = _set("age ages aged edad edades idade idades etario etaria etarios etarias alter agegrp agegroup")
_AGE_COMPOUND = re.compile(r"alters\w*|\w*sjahre?|lebensalter|age(?:grp|group|class|band|range|start)s?")
_AGE_DETAIL = _set("id span width interval end mean median average mid length code max definition def")
_LINKS = _set(
    "of by the in at and de des du d la le les l par et en del por y da do dos e der nach und im am"
)
_FILLER = _set(
    "sex sexes gender sexe sexo sexos geschlecht geschlechter year annee ano jahr grand "
    "thousand thousands milliers miles milhares tausend million millions millones milhoes millionen 000 1000"
)
_VALUE = _set(
    "population populations pop poblacion populacao bevolkerung bevoelkerung bevolkerungsstand einwohner "
    "persons people personnes personas pessoas personen habitants habitantes inhabitants number numbers "
    "nombre numero anzahl count counts effectif effectifs value values valeur valor wert obs observation "
    "n no nr abs absolute absolut casos"
)
_SHARE = _set(
    "% percent percentage percentages pct perc pourcentage porcentaje porcentagem percentagem percentual "
    "prozent anteil share shares proportion proportions proporcion proporcao pasfr"
)
_RATIO = _set(
    "ratio ratios rapport masculinite masculinidad masculinidade razon razao indice rate rates taux tasa "
    "taxa quote ziffer \u2030"
)
_PER = re.compile(
    r"\b(?:per|pour|por|je|pro|cada) (?:cada )?"
    r"((?:(?:10|100|ten|hundred|dix|cent|diez|dez|cien|cem) )?(?:thousand|mille|mil|tausend)|"
    r"1 ?0[ 0]*|cent)\b"
)
_YEAR_NAMES = _set(
    "year years yr time timeperiod period date annee annees periode ano anos anio periodo fecha data jahr "
    "zeit stichtag datum refdate referencedate referenceyear censusyear "
    "censusdate calendaryear"
)
_SEX_NAMES = _set("sex sexe sexo gender geschlecht")
_AREA = _set(
    "area country location region geo province district state county municipality territory pays zone "
    "adm admin stname ctyname districts regions provinces municipality municipalities municipios provincias "
    "communes kommune kommun alue omrade canton kanton gemeinde distrito comuna geography geopolitical "
    "place localite localidad wilaya oblast woreda upazila island city town ward governorate prefecture "
    "departement commune pais provincia departamento municipio regiao estado land bundesland gebiet kreis"
)
RESIDENCES = _set("urban urbain urbaine urbano urbana stadtisch rural rurale landlich")
_CODE = _set("id pcode code codes codigo iso iso2 iso3 variant scenario")
_REMARK = _set(
    "flag flags note notes footnote footnotes status comment comments remark remarks nota notas symbol "
    "margin moe anmerkung index sortorder order midperiod unnamed vector coordinate decimals"
)
_ABOUT_THE_FIGURES = _set(
    "indicator indicateur indicador series serie measure variable unit units unite unidad uom freq frequency "
    "source fuente fonte quelle type method survey contents concept structure dataflow scale"
)
_UNKNOWN = re.compile(
    r"\b(?:unk|unknown|not (?:stated|known|reported|specified|declared)|unstated|unspecified|undeclared|"
    r"don t know|missing|inconnue?s?|non (?:declaree?s?|precisee?s?|specifiee?s?)|indeterminee?s?|"
    r"desconocid[ao]s?|ignorad[ao]s?|n(?:o|ao) (?:especificad|declarad)[ao]s?|sin especificar|"
    r"desconhecid[ao]s?|unbekannt\w*|ohne angabe|ungeklart)\b|^(?:ns|nd|n s|n d|dk)$"
)
_FOOTER = re.compile(
    r"\W*(?:sources?|notes?|footnotes?|fuentes?|fontes?|notas?|quellen?|stand|anmerkung|copyright)\b|\s*[©*]",
    re.IGNORECASE,
)
_FOOTNOTE_MARK = re.compile(r"[¹²³\u2070-\u2079]|(?<=[a-z]{3}) ?(?:[(\[][a-e\d][)\]]| [a-e\d][)/])$")
# No bare k, m or b, which may be units. A digit counts as a mark only in brackets or raised.
_MARKED_NUMBER = re.compile(
    r"(.*?\d)\s*(?:[*\u2020\u2021]+|[¹²³\u2070-\u2079\u1d43-\u1d5b]+\)?|[(\[](?:[a-jn-z]{1,3}|\d)[)\]]|"
    r"\s[a-z\d][)/]|\s[bdeiprsu]{1,3}|[prEP])"
)
_AFTER_CODE = re.compile(r"(?<=[A-Z]{3}): .*")
_MISSING = frozenset({"", ":", ".", "..", "...", "…", "x", "na", "n/a", "n.a.", "nd", "n.d.", "/"})
NIL = frozenset({"-", "\u2013", "\u2014"})

_cached = lru_cache(maxsize=8192)


def unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


@_cached
def words(label: str) -> tuple[str, ...]:
    """Lower case and unaccented, split at punctuation and inside `PopMale` or `male2020`."""
    text = _FOOTNOTE_MARK.sub(" ", unaccented(label[:1000]))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return tuple(re.findall(r"[^\W\d_]+|\d+|[%\u2030]", text.casefold()))


@_cached
def folded(label: str) -> str:
    """For comparing names regardless of case, accents, spacing and punctuation."""
    return "".join(words(label))


def sexes_in(label: str) -> set[str]:
    found = words(label)
    return {sex for sex, names in (("male", _MALE), ("female", _FEMALE)) if not names.isdisjoint(found)}


def sex_initial(label: str) -> str | None:
    """The one letter that stands for a sex in labels such as `M`, `pop_f` or `H 2020`."""
    rest = [word for word in words(label) if word not in _VALUE and word != "sex" and not word.isdecimal()]
    return rest[0] if len(rest) == 1 and rest[0] in ("m", "f", "h", "w", "v", "t") else None


def sex_of_initials(initials: set[str]) -> dict[str, str]:
    """`M` is male beside `F` or `W`, and female (mujeres, mulheres) beside `H` or `V`."""
    letters = initials - {"t"}
    for male, female in ("mf", "mw", "hf", "hm", "vm"):
        if letters and letters <= {male, female}:
            return {male: "male", female: "female", "t": "both"}
    return {"t": "both"} if initials == {"t"} else {}


@_cached
def residue(label: str) -> str:
    """What a label says beyond sex, total and "population": `Urban males` leaves `urban`."""
    plain = (_MALE, _FEMALE, _TOTAL, _FILLER, _VALUE)
    found = words(label)
    # A last word links nothing: it is the name in `District D`.
    found = (*(word for word in found[:-1] if word not in _LINKS), *found[-1:])
    return " ".join(word for word in found if not any(word in group for group in plain))


@_cached
def is_total(label: str) -> bool:
    if label == "_T" or label.startswith("_T:"):  # SDMX's code.
        return True
    rest = set(residue(label).split()) - _AGE - {"groups", "las", "as", "altersgruppen", "altersjahre"}
    return not rest and not _TOTAL.isdisjoint(words(label)) and not sexes_in(label)


def is_unknown(label: str) -> bool:
    return bool(_UNKNOWN.search(" ".join(words(label))))


@_cached
def is_share(label: str) -> bool:
    return not _SHARE.isdisjoint(words(label)) or "per cent" in " ".join(words(label))


@_cached
def is_ratio(label: str) -> bool:
    return not _RATIO.isdisjoint(words(label)) or per(label) is not None


def per(label: str) -> float | None:
    """The base of a rate: 1000 for `per 1,000 women`."""
    match = _PER.search(" ".join(words(label)))
    if not match:
        return 1000.0 if "\u2030" in label else None
    digits = match[1].replace(" ", "")
    if digits.isdecimal() or digits == "cent":
        return 100.0 if digits == "cent" else float(digits[:10])
    times = match[1].split()[:-1]
    return 1000.0 * (1 if not times else 10 if times[0] in ("10", "ten", "dix", "diez", "dez") else 100)


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_value(cell: Cell) -> bool:
    """A number, or what stands in a number's place."""
    if isinstance(cell, str):
        return is_number(cell.removesuffix("%")) or cell in NIL or unmarked(cell) is not cell
    return isinstance(cell, float | BadCell)


def unmarked(cell: Cell) -> Cell:
    """A number without its footnote mark or flag: `1234*`, `1234 (p)`, `1234¹`. Any other cell as it is."""
    marked = isinstance(cell, str) and len(cell) < 60 and _MARKED_NUMBER.fullmatch(cell)
    return marked[1] if marked and is_number(marked[1]) else cell


def is_footer(text: str) -> bool:
    return bool(_FOOTER.match(text))


@_cached
def names_value(label: str) -> bool:
    return not residue(label) and not _VALUE.isdisjoint(words(label))


@_cached
def role(header: str) -> str | None:
    """What a column holds, by its name: age, year, sex, area, code, multiplier, or remark (not read)."""
    header = _AFTER_CODE.sub("", header)
    found, name = set(words(header)), folded(header)
    if len(found) > 8:
        return None
    if not found.isdisjoint({"adm", "admin"}) and not found.isdisjoint({"alt", "ref", "type"}):
        return "remark"
    if name in (
        "shapearea",
        "shapeleng",
        "shapelength",
        "areasqkm",
        "areakm2",
        "objectid",
        "fid",
        "lastupdate",
    ):
        return "remark"
    if not _AGE.isdisjoint(found) or any(map(_AGE_COMPOUND.fullmatch, found)) or name == "x":
        if found & _AGE_DETAIL and name != "ageinterval":
            return "remark"
        is_measure = found & {"specific", "rate", "rates"} or (found & _TOTAL and not found & {"group"})
        return None if is_measure else "age"
    if name in _YEAR_NAMES or name.removesuffix("s") in _YEAR_NAMES or name.startswith("referencedate"):
        return "year"
    if name in _SEX_NAMES or (found & _SEX_NAMES and found <= _SEX_NAMES | _CODE | {"name", "label"}):
        return "sex"
    if name == "unitmult":
        return "multiplier"
    if (found & _REMARK and not found & {"marital"}) or name in _REMARK:
        return "remark"
    if found & _CODE or name == "sourceyear":
        return "code"
    return "area" if name in ("name", "nom", "nome") or (found & _AREA and not sexes_in(header)) else None


@_cached
def is_bookkeeping(header: str) -> bool:
    """Whether a column holds numbers that would be mistaken for an area's own code, as `VarID` does."""
    return role(header) == "code" and not {"type", "parent", "var", "sex"}.isdisjoint(words(header))


def may_name_an_area(header: str) -> bool:
    """Whether a column of text, under a heading that is not known, might hold areas."""
    return bool(header) and role(header) is None and _ABOUT_THE_FIGURES.isdisjoint(words(header))


def codes_an_area(header: str) -> bool:
    if "type" in words(header):
        return False
    return folded(header) in ("code", "codigo") or not (
        _AREA | {"iso", "loc", "reg", "pcode", "parent"}
    ).isdisjoint(words(header))


def is_mixed(label: str) -> bool:
    """Whether a label covers counts and shares alike, as `Number and percent` does."""
    found = set(words(label))
    return bool(found & _VALUE) and bool(found & {"and", "et", "y", "e", "und"}) and not sexes_in(label)
