"""The headers that people and their tools give to each kind of column.

A header is compared by its key: lower case, with no accents, punctuation or unit in brackets.
Each kind has tiers of patterns. The first tier that any header matches is the one that counts.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from rutloc.readers.data.tables import COLUMNS, SITE
from rutloc.readers.sheets.cells import composed

_ID = "(id|code|name|no|number|key|oid|fid|index|idx|taz|geoid)?"
_UNIT = "(min|mins|minutes|s|sec|secs|seconds|h|hours|m|meters|metres|km|kilometers|mi|miles|ft)"
_MEASURE = "(cost|time|traveltime|duration|distance|dist|length|impedance)s?"
_FROM = "origen|origem|origine|von|quelle|quellort|startort|herkunft|van|herkomst|depart|desde"
_TO = "destino|destinazione|nach|ziel|zielort|naar|bestemming|arrivee|hasta"
_FOREIGN_MEASURE = (
    "(fahr|reise|geh)zeit|zeit|dauer|entfernung|distanz|kosten|minuten|tiempo(deviaje)?|duracion"
    "|distancia|costo|coste|minutos|tempo(deviagem|diviaggio)?|duracao|custo|durata|distanza|minuti"
    "|temps(detrajet|deparcours)?|duree|cout|reistijd|afstand"
)
_DEGREES = "(dd|deg|degrees|wgs84)?"
_RATIO = (
    r"(?i)(per|/|pro|por|par|je) ?(sq|square|km|mi\b|mile|ha\b|hectare|acre|m[2²]|10+\b|1[,.]000"
    r"|capita)|%|\brate\b|\bratio\b|dens|dichte|percent|share|km[2²-]"
)
"""A bracket that makes a count into a density or a share."""

KINDS: dict[str, tuple[str, ...]] = {
    "origin": (
        f"(id)?(from|origin|orig|source|src|input|start|{_FROM})(zone|node|point)?{_ID}|infid",
        f"(zone|customer|client|tract|incident|demandpoint){_ID}|demand(o?id)|i",
        f"o(zone|node|point)?{_ID}|(itaz|row)(id|index)?",
    ),
    "destination": (
        f"(id)?(to|destination|dest|dst|target|end|near|{_TO})(zone|site|node|point)?{_ID}",
        f"{SITE}{_ID}|supplyid|j",
        f"d(zone|site|node|point)?{_ID}|(jtaz|column|col)(id|index)?",
    ),
    "cost": (
        f"(total|travel|trip|net|network|road|drive|driving|walk|walking|car|bike|transit|pt|near"
        f"|agg|generali[sz]ed|mean|median)?({_MEASURE}(in)?{_UNIT}?(p?[0-9]+)?|minutes|seconds|hours"
        f"|km|kilomet(er|re)s|met(er|re)s|miles)|total[a-z]*(time|distance)|tt|mins?"
        f"|({_FOREIGN_MEASURE})(in|en)?{_UNIT}?",
    ),
    "zone": ("zones?(id|code|no|number|key)?|idzone",),
    "site": ("sites?(id|code|no|number|key)?|idsite",),
    "id": (
        "id",
        "geoid[0-9]*|code|fips|taz|h3|h3index|[a-z0-9]*(?<!object)(?<!^f)(?<!^o)(?<!gr)(?<!centro)id",
        f"{SITE}|zone|zona|codigo|codice|tract|district|origin|destination|customer|cell|[a-z]+code",
        "[a-z]*name|label|nom|nome|nombre|naam",
        "objectid|fid|oid|index",
    ),
    "demand": (
        "demands?[0-9]*",
        "demanda|domanda|demande|nachfrage|bedarf",
        "(total|tot)?(population|pop)(total)?[0-9]*|residents|inhabitants|people|persons"
        "|popolazione|poblacion|populacao|einwohner|abitanti|habitantes|habitants"
        "|bevolkerung|bevoelkerung|einwohnerzahl|inwoners|bevolking|befolkning|ludnosc|asukkaita"
        "|население|人口",
        "weights?|students|pupils|patients|customers|households|trips",
    ),
    **{name: each.headers for name, each in COLUMNS.items()},
    "status": ("(site|facility)?status",),
    "facility_type": ("facilityty(pe)?",),
    "lon": (
        f"(lon|long|lng|longitude){_DEGREES}",
        "longitud|longitudine|lae?ngengrad|lengtegraad|долгота|経度|经度",
        "(centroid|center|centre|intpt)(lon|long|lng|longitude)[0-9]*",
        f"({SITE}|zone)(lon|long|lng|longitude)",
    ),
    "lat": (
        f"(lat|latitude){_DEGREES}",
        "latitud|latitudine|breitengrad|breedtegraad|широта|緯度|纬度",
        "(centroid|center|centre|intpt)(lat|latitude)[0-9]*",
        f"({SITE}|zone)(lat|latitude)",
    ),
    "x": (
        "x",
        "xcoord(inate)?|(point|coord|centroid)x|easting|xk?m",
        "rechtswert|ostwert|(utm|coordenada|coordinata)x|x(utm|koord(inate)?)",
        f"({SITE}|zone)x",
    ),
    "y": (
        "y",
        "ycoord(inate)?|(point|coord|centroid)y|northing|yk?m",
        "hochwert|nordwert|(utm|coordenada|coordinata)y|y(utm|koord(inate)?)",
        f"({SITE}|zone)y",
    ),
    "geometry": (
        "wkt|geometry|geom|thegeom|wktgeom",
        "geometrie|geometria|wkbgeometry|geojson|stastext",
    ),
}
TOTAL = (
    "(grand |sub-? ?)?totals?|sum|totale|totaal|totalt|(zwischen|gesamt)?summe|(ins)?gesamt"
    "|zusammen|somme|ensemble|suma|razem|yhteensä|итого|всего|合计|合計|総数"
)
_ROW_NUMBER = (
    "(ogc)?fid[0-9]*|objectid[0-9]*|oid|gid|index|level0|unnamed0[0-9]*|field1|row(id|num(ber)?|no)?"
    "|nr|no|s(l|r)?no"
)
_OPPOSITES = {
    "from": "to",
    "origin": "destination",
    "orig": "dest",
    "start": "end",
    "source": "target",
}
_OTHER_LONG = (
    "destination_id origin_name travel_time travel_cost network_cost"
    " facility_id facility_name facility_type site_status total_minutes total_travel_time"
    " total_meters total_kilometers total_miles total_length total_distance"
    " total_population inhabitants opening_cost max_capacity minimum_load is_existing"
    " is_competitor is_required is_forbidden"
)
_CUT = {
    spelt[:10]: spelt
    for name in (*_OTHER_LONG.split(), *COLUMNS)
    for spelt in (name.replace("_", ""), name)
    if len(spelt) > 10
}
"""A shapefile keeps ten letters of a header, and so does any table that is exported from one."""
_TELLING = [tier for kind in KINDS for tier in KINDS[kind] if "[a-z0-9]*" not in tier]


def key(header: str) -> str:
    bare = header[:100].strip()
    bare = _CUT.get(bare.lower(), bare)
    if (unit := re.search(r"(?<=.)[(\[][^()\[\]]*[)\]]$", bare)) and not is_ratio(unit[0]):
        bare = bare[: unit.start()]
    bare = bare.replace("%", "percent")
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare).casefold()))


def is_ratio(header: str) -> bool:
    return re.search(_RATIO, header) is not None


def called(name: str, header: Sequence[str]) -> list[int]:
    """The columns that the user means: exactly so spelt, or else nearly."""
    exact, wanted = composed(name.strip()), key(name)
    found = [k for k, each in enumerate(header) if each == exact]
    return found or [k for k, each in enumerate(header) if key(each) == wanted != ""]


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


@lru_cache(maxsize=4096)
def is_known(text: str) -> bool:
    """Whether the text reads as a header."""
    plain = key(text)
    return not plain.isdigit() and any(re.fullmatch(tier, plain) for tier in _TELLING)


def is_row_number(header: str) -> bool:
    """Whether the header is one that programs give to their own numbering of the rows."""
    return re.fullmatch(_ROW_NUMBER, key(header)) is not None


def is_total(text: str) -> bool:
    return re.fullmatch(f"grandtotal|{TOTAL}", key(text)) is not None


def hints_at_cost(header: str) -> bool:
    """Whether any word of the header is a measure of a trip, and not of a shape or a timetable."""
    found = words(header)
    if {"shape", "departure", "arrival", "start", "end"} & set(found):
        return False
    return any(re.fullmatch(f"{_MEASURE}|minutes|min|km|miles|fare", each) for each in found)


def opposite_pair(header: Sequence[str]) -> tuple[int, int] | None:
    """The two headers that differ only as from and to do, such as `from_stop` and `to_stop`."""
    spelt = [tuple(words(each)) for each in header[:50]]
    found = []
    for column, own in enumerate(spelt):
        if not {"x", "y", "lon", "lat", "lng", "time", "date"} & set(own):
            other = tuple(_OPPOSITES.get(each, each) for each in own)
            found += [(column, spelt.index(other))] if other != own and other in spelt else []
    return found[0] if len(found) == 1 else None


def words(header: str) -> list[str]:
    return re.findall("[a-z]+|[0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower())
