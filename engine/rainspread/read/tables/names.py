"""What headers mean, in the languages of the agencies."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache

from rainspread.read.units import is_rain_unit

_TIME = (
    "time|date|datetime|timestamp|stamp|datum|zeit|zeitpunkt|zeitstempel|uhrzeit|tijd|tid|tidpunkt|dato|klokkeslett"
    "|fecha|hora|data|ora|heure|horodate|dtg|czas|aika|klo|日時|日期|时间|дата|время"
)
_WITH_TIME = (
    "utc|gmt|z|local|lst|loc|of|and|day|und|et|y|e|measurement|mess|obs|observation|reading|valid|reference|ref|sample"
    r"|start|begin|beginn|end|ende|from|to|von|bis|fran|till|unix|epoch|iso|cet|cest|mez|mesz|tu|ob|elab|debut|fin|\d+"
)
_ROLES = {
    "time": rf"(({_WITH_TIME}) )*({_TIME})( ({_TIME}|{_WITH_TIME}))*|yyyymmdd(hh(mm|mn)?)?|aaaammjj(hh(mn)?)?"
    "|start|begin|from|end|to|von|bis|utc|valid|hhmm|hrmn",
    "year": "year|yr|yyyy|yy|jahr|jaar|annee|an|ano|anno|ar|vuosi|rok",
    "month": "month|mnth|mon|mo|monat|maand|mois|mes|mese|manad|kk|kuukausi",
    "day": "day|dd|dy|tag|dag|jour|dia|giorno|pv|paiva",
    "day of year": "doy|day of year|julian day|jday",
    "hour": "hour|hr|hh|stunde|uur|timme",
    "minute": "minute|minutes|min|mi|mn|minuten",
    "second": "second|seconds|sec|ss",
    "zone": "tz|tz cd|time ?zone|zone|aikavyohyke|utc offset",
    "station": "(.* )?(stations?|stn|sta|gauge|gage|site|sensor|logger|pluviometro|poste|estacion|estacao|stazione"
    "|messstelle)"
    "( ?(id|no|nr|num|number|nummer|code|cd|ref|reference|abbr))?|id|code|codice|codigo|notation|indicativo|wmo( id)?",
    "name": "(stations?|gauge|gage|site) ?(name|namn|naam|nm)|name|naam|namn|navn|nom|nom usuel|nome|nombre|label"
    "|plot title|location|ort|havaintoasema",
    "lon": r"(.* )?(lon|long|lng|longitude?|longitudine|geo ?laenge|laenge|lange|langengrad|lengtegraad)"
    "( (dec|deg|degrees?|decdeg|dd|va|e|east|wgs ?84))*",
    "lat": r"(.* )?(lat|latitude?|latitudine|geo ?breite|breite|breitengrad|breedtegraad)"
    "( (dec|deg|degrees?|decdeg|dd|va|n|north|wgs ?84))*",
    "x": "(utm |coord |point )?(x|easting|east|rechtswert|ostwert)( (m|coord|coordinate|utm))?",
    "y": "(utm |coord |point )?(y|northing|north|hochwert|nordwert)( (m|coord|coordinate|utm))?",
    "parameter": "(parameter|variable)( (name|code))?|element|quantity|datatype|measure|observed property",
    "unit": "(ts )?units?( ?(symbol|name|of measure(ment)?))?|einheit|enhet|eenheid|unite|unidad|unita",
    "length": "(ob )?(hour|day|minute)s? (count|cnt)|(accumulation |measurement )?(period|interval|duration)"
    "( (over which .*|(in )?(s|sec|seconds|min|minutes|h|hr|hours|d|days)))?|hours|days",
    "value": r"column \d+|values?|val|wert|messwert|waarde|valeur|valor|valore|varde|amount|reading|result|depth",
    "aside": r"|unnamed \d+|index|no|nr|record|row|eor|elevation|altitude|alt|height|(.* )?(quality|qualitat"
    r"|kvalitet|flags?|qc|qn|status|statut|remarks?|comments?|notes?|attributes|cd|completeness)( .*)?",
}
_RAIN = (
    r"rain|rainfall|precip\w*|prcp|prec|ppt|rr\d*|niederschlag\w*|regen\w*|neerslag\w*|nederbord\w*|nedb\w*r|pluie"
    r"|pluviometri\w|rre\d{3}\w\d|hpcp|qpcp|tp|p01[im]|lluvia|pioggia|chuva|opad\w*|sade\w*|srazky|tips?|降水量|雨量|осадки"
)
_WITH_RAIN = (
    r"total|totale?s?|sum|summe|amount|depth|value|hourly|daily|rate|intensity|intensitat|cum\w*|acc\w*|running|count"
    r"|gauge|gage|obs|observed|measured|areal|mean|tot|of|de|in|mm|\d+ ?(min|h|hr|d)?|min|h|tb|tbrg|hauteur|liquid"
    r"|amt|horari[ao]|diari[ao]|tunnin|t|hour"
)
_FORECAST = r"forecast\w*|fcst|predicted|vorhersage|prevision"
_QUANTITIES = {
    "rain": rf"(({_WITH_RAIN}) )*({_RAIN})( ({_RAIN}|{_WITH_RAIN}))*|p",
    "flow": r"((river|mean|daily|measured|observed|obs) )*(flow|streamflow|discharge|runoff|q|qobs|abfluss|durchfluss"
    r"|debit|afvoer|debiet|caudal|portata|vazao|vattenforing)( (rate|mean|obs|observed|spec))?",
    "pet": r"pet|pe|et|etp|et ?0|eto|etpot|et pot|epot|etref|evap|(potential |reference )?evapo\w+|verdunstung|verdamping",
    "head": r"head|groundwater( (level|head))?|gwl|gw level|stijghoogte|grundwasserstand",
    "level": r"(water |river )?level|(river )?stage|ga(u)?ge height|wasserstand|waterstand|pegel"
    "|hauteur d eau|nivel|livello",
    "temperature": r"(air |mean )?temp(eratur[ea]?)?|tg|tmean|tavg|tair|tmp[fc]",
    "tmin": r"tmin|tn|min temp(erature)?",
    "tmax": r"tmax|tx|max temp(erature)?",
    "humidity": r"(rel(ative)? )?humidity|hu",
    "wind": r"wind( speed)?|fg",
    "solar": r"solar( radiation)?|global radiation|qq",
    "forecast": rf"({_FORECAST}) ({_RAIN})( .*)?|({_RAIN}) ({_FORECAST})( .*)?|qpf",
    "weather": r"dwp[fc]|relh|drct|sknt|alti|mslp|vsby|gust|(air |barometric )?pressure|dew ?point|wind dir\w*"
    r"|batt(ery)?( ?v\w*)?( min)?|snow ?(depth|fall)|snwd|swe|soil moisture",
}
_NOT_RAIN = {
    "head": r"ground ?water|grundwasser\w*|piezo\w*|stijghoogte",
    "flow": r"discharge|stream ?flow|river flow|runoff|abfluss|durchfluss|debit|caudal",
    "level": r"(water|river|course|storage) (level|stage)|ga(u)?ge height|wasserstand|waterstand",
    "pet": r"evapo\w+|verdunstung",
    "weather": r"temperature|humidity|pressure|soil moisture|snow depth|wind speed",
}
"""Words that settle it wherever they stand, and that no station is named by."""
_PARAMETER_CODES = {"n": "rain", "w": "level", "h": "level", "gw": "head"}
DOUBTFUL = (
    r"(?!.*\b(no|not) (suspect|error|missing))(.*[\W_])?(suspect|suspicious|bad|invalid|missing|reject(ed)?|erroneous"
    r"|error|fail(ed)?|doubtful|questionable|unreliable|unusable|faulty|forecast|douteu(x|se)|fehler(haft)?|falsch)"
    r"([\W_].*)?"
)
"""Flags that mark a value as no sound measurement."""
_SURE_UNIT = (
    r"(0[.,]1 ?)?mm([ _/]?(per[ _])?(h|hr|hour|d|day))?|inch(es)?|in[_/](h|hr)|m[3³][ _/]?s(-1)?|cumecs?|cfs|l[_/]s"
    r"|ft[3³][_/]s|ml/d(ay)?|m ?(aod|asd|asl|ahd|nap|nhn)"
    r"|hpa|mbar|°[cf]|km/h|[km]j/m[2²]|w/m[2²]"
)
_SHORT_UNIT = r"m|cm|in|ft|ls|°?[cf]|k|mb|degc|pct|%|m[_/]?s|w[_/]?m2"
_UNIT_IN_WORDS = re.compile(
    r"(?<![\w:/.-])(?<!\d )((?:(?:(?<=in )|(?<=\())0[.,]0?1 ?)?(?:mm|[Mm]illimet(?:er|re)s?)(?:/(?:h|hr|d|day))?"
    r"|[Ii]nches|m[3³]/s|l/s|cfs)(?![\w:/-])"
)
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Small letters and digits in words, without accents: 'dateTime (UTC)' gives 'date time utc'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKD", text[:200]))
    bare = "".join(letter for letter in spaced.casefold() if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


@lru_cache(maxsize=4096)
def role(header: str) -> str | None:
    """What a column that holds no measurement is for."""
    return _first_match(_ROLES, _BRACKETED.sub("", header))


@lru_cache(maxsize=4096)
def quantity(header: str) -> str | None:
    return _first_match(_QUANTITIES, _BRACKETED.sub("", split_unit(header)[0]))


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str | None]:
    """'Bridge (mm)' and 'rain_mm' have a unit; 'Bridge (north)' and 'Station M' have none."""
    header = header[:200].replace("（", "(").replace("）", ")")
    for match in _BRACKETED.finditer(header):
        name = header[: match.start()] + header[match.end() :]
        measured = _first_match(_QUANTITIES, _BRACKETED.sub("", name)) and re.fullmatch(
            r".{0,6}[/%°].{0,6}", match[1]
        )
        unit = re.sub(r"(?i)^(en|in|em) (?=\S)", "", match[1].strip())
        if name and (is_unit(unit) or measured):
            return name.strip(), unit
    for units, is_sure in ((_SURE_UNIT, True), (_SHORT_UNIT, False)):
        found = re.fullmatch(rf"(.+?)[ _,/]+(?:in )?({units})(?: \(.*\))?", header, re.IGNORECASE)
        if found and (is_sure or _first_match(_QUANTITIES, found[1])):
            return found[1], re.sub(r"(?i)(?<=mm)[ _]?(?=[hd])|_(?!per)", "/", found[2])
    return header, None


def unit_above(rows: Sequence[Sequence[str]], column: str) -> str | None:
    """The one unit that the lines over a header give for a column, or for all of its values."""
    found, name = set(), key(_BRACKETED.sub("", column))
    if role(column) == "value":
        stated = [text for label, text in labelled(rows) if role(label) == "unit" and is_unit(text)]
        if stated:
            return stated[0]
    for row in rows:
        line = " ".join(row)[:300]
        words = f" {key(line)} "
        is_title = quantity(column) in (None, "rain") and re.search(rf" ({_RAIN}) ", words)
        is_about = (
            (name and f" {name} " in words) or is_title or re.search(r" (units?\w*|einheit|enhet) ", words)
        )
        if is_about and not re.search(r"resolution|bucket|tip|trace|accura|notes|settings", words):
            found |= {re.sub(r"(?i)^millimet\w+", "mm", unit) for unit in _UNIT_IN_WORDS.findall(line)}
    return found.pop() if len(found) == 1 else None


def labelled(rows: Sequence[Sequence[str]]) -> Iterator[tuple[str, str]]:
    """The label, as a key, and the text of lines such as '# Unit: mm' and 'Unit;mm'."""
    for row in rows:
        cells = [part.strip() for cell in row if cell for part in re.split("[:=;]", cell, maxsplit=1)]
        if len(cells := [cell for cell in cells if key(cell)]) > 1:
            yield key(cells[0]), cells[1]


def speaks_of_rain(text: str) -> bool:
    return bool(re.search(rf"\b({_RAIN})\b", key(text)))


def surely_not_rain(text: str) -> str | None:
    """The quantity that free text names beyond doubt."""
    words = key(text)
    found = (name for name, pattern in _NOT_RAIN.items() if re.search(rf"\b({pattern})\b", words))
    return None if speaks_of_rain(text) else next(found, None)


def quantity_in(parameter: str) -> str | None:
    """Of a parameter's name, which may be a code or a phrase."""
    said = quantity(parameter) or _PARAMETER_CODES.get(key(parameter)) or surely_not_rain(parameter)
    return said or ("rain" if speaks_of_rain(parameter) else None)


def is_sure_unit(text: str) -> bool:
    return bool(re.fullmatch(_SURE_UNIT, text.strip("()[] "), re.IGNORECASE))


def is_unit(text: str) -> bool:
    return bool(re.fullmatch(f"{_SURE_UNIT}|{_SHORT_UNIT}", text.strip(), re.IGNORECASE)) or is_rain_unit(
        text
    )


def _first_match(patterns: dict[str, str], text: str) -> str | None:
    words = key(text)
    if len(words) > 60:
        return None
    return next((name for name, pattern in patterns.items() if re.fullmatch(pattern, words)), None)
