"""The headers that people and their tools give to each kind of column.

A header is compared by its key: lower case, with no accents, punctuation or unit in brackets.
Each kind has tiers of patterns. The first tier that any header matches is the one that counts.
"""

import re
import unicodedata
from collections.abc import Sequence

_ID = "(id|code|name|no|number|key)?"
_UNIT = "(min|mins|minutes|s|sec|secs|seconds|h|hours|m|meters|metres|km|kilometers|mi|miles|ft)"
_MEASURE = "(cost|time|traveltime|duration|distance|dist|length|impedance)s?"
_SITE = "(site|facility|candidate|candidatesite|store|school|clinic|hospital|warehouse|depot)"

KINDS: dict[str, tuple[str, ...]] = {
    "origin": (
        f"(from|origin|orig|source|src|input|start|o)(zone|node|point)?{_ID}",
        f"(zone|customer|client|tract|incident|demandpoint){_ID}|demandid|i",
    ),
    "destination": (
        f"(to|destination|dest|dst|target|end|near|d)(zone|site|node|point)?{_ID}",
        f"{_SITE}{_ID}|j",
    ),
    "cost": (
        f"(total|travel|trip|net|network|road|drive|driving|walk|walking|car|bike|transit|pt|near"
        f"|agg|generali[sz]ed|mean|median)?({_MEASURE}(in)?{_UNIT}?(p?[0-9]+)?|minutes|seconds|hours"
        "|km|kilomet(er|re)s|met(er|re)s|miles)|total[a-z]*(time|distance)|tt|mins?",
    ),
    "zone": ("zones?(id|code|no|number|key)?|idzone",),
    "site": ("sites?(id|code|no|number|key)?|idsite",),
    "id": (
        "id",
        "geoid[0-9]*|code|fips|taz|h3|h3index|[a-z0-9]*(?<!object)(?<!^f)(?<!^o)(?<!gr)(?<!centro)id",
        f"{_SITE}|zone|tract|district|origin|destination|customer|cell|[a-z]+code",
        "[a-z]*name|label",
        "objectid|fid|oid|index",
    ),
    "demand": (
        "demands?[0-9]*",
        "(total|tot)?(population|pop)(total)?[0-9]*|residents|inhabitants|people|persons"
        "|popolazione|poblacion|populacao|einwohner|abitanti|habitantes|habitants",
        "weights?|students|pupils|patients|customers|households|trips",
    ),
    "alpha": ("alpha|α",),
    "fixed_cost": ("fixed(costs?|charges?)", "openingcosts?"),
    "build_cost": ("(build|building|construction)costs?",),
    "attractiveness": ("attractiveness", "attraction|attractivity"),
    "nest": ("nest(s|id|name)?",),
    "required": ("(is)?required?|mustopen|mandatory",),
    "forbidden": ("(is)?forbid(den)?|excluded?|prohibited",),
    "existing": ("(is|already)?exist(ing|s)(site|facility)?",),
    "competitor": ("(is)?(competitor|rival)",),
    "status": ("(site|facility)?status",),
    "facility_type": ("facilityty(pe)?",),
    "name": (f"{_SITE}?name", "label|nom|nome|nombre|naam|bezeichnung"),
    "capacity": ("(max|maximum)?capacity", "(max|maximum)load"),
    "min_load": ("(min|minimum|least)load",),
    "outside_cost": ("outside(option)?costs?",),
    "lon": (
        "lon|long|lng|longitude",
        "(centroid|center|centre|intpt)(lon|long|lng|longitude)[0-9]*",
    ),
    "lat": ("lat|latitude", "(centroid|center|centre|intpt)(lat|latitude)[0-9]*"),
    "x": ("x", "xcoord(inate)?|(point|coord|centroid)x|easting|xk?m"),
    "y": ("y", "ycoord(inate)?|(point|coord|centroid)y|northing|yk?m"),
    "geometry": ("wkt|geometry|geom|thegeom|wktgeom",),
}
_TOTAL = "(grand)?totals?|sum|totale|totaal|summe|gesamt|somme|suma|итого|合计|合計"
_TELLING = "|".join(tier for kind in KINDS for tier in KINDS[kind] if "[a-z0-9]*" not in tier)


def key(header: str) -> str:
    bare = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]$", "", header[:100].strip())
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare).casefold()))


def columns_of(kind: str, keys: Sequence[str]) -> list[int]:
    """The columns in the best tier of this kind that has any."""
    for tier in KINDS[kind]:
        match = re.compile(tier).fullmatch
        if found := [column for column, each in enumerate(keys) if match(each)]:
            return found
    return []


def ranked(kind: str, keys: Sequence[str]) -> list[int]:
    """The columns in every tier of this kind, best first."""
    found = (k for tier in KINDS[kind] for k, each in enumerate(keys) if re.fullmatch(tier, each))
    return list(dict.fromkeys(found))


def is_known(text: str) -> bool:
    """Whether the text reads as a header."""
    return re.fullmatch(_TELLING, key(text)) is not None


def is_total(text: str) -> bool:
    return re.fullmatch(_TOTAL, key(text)) is not None


def hints_at_cost(header: str) -> bool:
    """Whether any word of the header is a measure of a trip, and not of a shape or a timetable."""
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower())
    if {"shape", "departure", "arrival", "start", "end"} & set(words):
        return False
    return any(re.fullmatch(f"{_MEASURE}|minutes|min|km|miles|fare", each) for each in words)
