"""The names of months, weekdays and time zones."""

from functools import cache

_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
)
_WEEKDAYS = ("monday tuesday wednesday thursday friday saturday sunday",)

UTC = "UTC"
UTC_NAMES = ("Z", "UT", "UTC", "GMT")
# The summer time of each zone that has one. It is an hour ahead.
SUMMER_OF = {UTC: "BST", "MEZ": "MESZ", "MSK": "MSD", "WEZ": "WESZ", "OEZ": "OESZ"}
_STANDARD = "AST ACST AEST AKST AWST CST CHAST EST HST HAST IST IRST MST NST NZST PST"
_PLAIN = "AMT AZT AZOT BRT CET CLT EET FJT MET PYT UYT WET WGT"
SUMMER_OF |= {name: f"{name[:-2]}DT" for name in _STANDARD.split()}
SUMMER_OF |= {name: f"{name[:-1]}ST" for name in _PLAIN.split()}
_WITHOUT_SUMMER = (
    "ACT AET AFT ALMT ANAT AQTT ART BDT BNT BOT BTT CAT CCT COT CT CVT CXT EAT ECT ET FET FKT "
    "FNT GET GFT GST GYT HKT HOVT ICT IOT IRKT JST KGT KRAT KST LKT MAGT MMT MT MUT MVT "
    "MYT NCT NOVT NPT OMST PET PETT PGT PHT PKT PT RET SAMT SAST SBT SCT SGT SLST SRT SST TAHT TJT "
    "TLT TMT TOT TRT ULAT UZT VET VLAT VUT WAST WAT WIB WIT WITA WST YAKT YEKT"
)
ZONE_NAMES = frozenset([*UTC_NAMES, *SUMMER_OF, *SUMMER_OF.values(), *_WITHOUT_SUMMER.split()])


def month_number(word: str) -> int | None:
    """Return 1 to 12 for a month's name, or for its first three letters or more."""
    return _number(word.lower(), _MONTHS)


def weekday_number(word: str) -> int | None:
    """Return 1 for Monday to 7 for Sunday."""
    return _number(word.lower(), _WEEKDAYS)


@cache
def _number(word: str, languages: tuple[str, ...]) -> int | None:
    named = (each for names in languages for each in enumerate(names.split(), 1))
    numbers = {number for number, name in named if name.startswith(word)}
    return numbers.pop() if len(numbers) == 1 and len(word) >= 3 else None
