"""What vendors call things, in English and German. Within each list, the earlier name is the surer one."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from indexdesk.importing.formats.numbers import currencies
from indexdesk.importing.formats.sheets import Cell, text_of
from indexdesk.importing.security_names import By

_OWN_IDS = "securityid instrumentid"
_TICKERS = "ticker symbol tickersymbol issuerticker holdingticker emittententicker kurzel isin ric"
_IDS = f"{_OWN_IDS} {_TICKERS} code wkn security instrument stock wertpapier kennung"
_DATES = "tradedate tradingdate pricedate businessdate asofdate asof datum handelstag handelsdatum stichtag"
_NAMES = {
    "date": f"{_DATES} observationdate timeperiod dates day tag timestamp datetime",
    "id": _IDS,
    "close": (
        "officialclose closingprice closeprice closelast pxlast schlusskurs schluss up lastprice last letzter "
        "letzterkurs zuletzt price kurs preis level indexlevel indexstand nav value wert obsvalue"
    ),
    # `P` is Datastream's code for the price adjusted for capital changes.
    "adjusted_close": (
        "adjclose adjusted closeadj closeadjusted adjustedclosingprice adjustedprice adjprice priceadjusted "
        "bereinigterschlusskurs schlusskursbereinigt bereinigterkurs bereinigt adjschluss p"
    ),
    "volume": "pxvolume vol sharestraded stuecke stucke stuck volumen",
    "dividend": "dividends dividendamount exdividend divcash cashdividend dividende dividenden",
    "split": "splits stocksplit stocksplits splitcoefficient splitratio splitfactor aktiensplit",
    "currency": "tradingcurrency quotecurrency localcurrency pricecurrency ccy crncy curr wahrung waehrung",
    "base": "basecurrency baseccy from fromcurrency basis basiswahrung von",
    "quote": "quotecurrency quoteccy to tocurrency counter countercurrency kurswahrung zielwahrung nach",
    "pair": "currencypair wahrungspaar id symbol ticker",
    "rate": (
        "fxrate exchangerate interestrate taxrate withholdingtaxrate withholdingrate whtrate withholdingtax wht "
        "wechselkurs zinssatz zins quellensteuersatz steuersatz quellensteuer "
        "satz fixing close pxlast schlusskurs kurs last price value wert obsvalue"
    ),
    "name": "securityname companyname longname description security bezeichnung",
    "country": "countrycode land",
    "sector": "gicssector sektor",
    "industry": "gicsindustry gicssubindustry subindustry branche",
    "exchange": "mic borse boerse borsenplatz handelsplatz",
    "ticker": "symbol tickersymbol kurzel",
    "company": "issuer unternehmen emittent",
    "from": "validfrom effectivefrom effectivedate since ab gultigab",
    "ex_date": "exday exdividenddate exdivdate exeffdate exdt extag exdatum effectivedate date datum",
    "type": "actiontype action eventtype event typ art",
    "amount": "cashamount dividendamount dividend dividends betrag dividende",
    "ratio": "splitratio stocksplits verhaltnis verhaeltnis",
    "price": "subscriptionprice bezugspreis preis kurs",
    "announced": "announcementdate declarationdate angekundigt",
    "time": "timestamp datetime tradetime zeitstempel zeit",
    "ref": "reference referenz",
    "tax_rate": (
        "withholdingtaxrate withholdingrate whtrate quellensteuersatz steuersatz withholdingtax wht quellensteuer"
    ),
    "index": "indexid indexcode",
    "weight": "weighting targetweight indexweight percentofnetassets gewicht gewichtung anteil",
    "shares": "indexshares sharesoutstanding quantity units stuck stucke stuckzahl anzahl aktien",
    "fixing_date": "fixingday fixingtag",
    "free_float": "freefloatfactor streubesitz",
    "known": "knowndate filingdate filed published publicationdate bekannt",
    "period_end": "periodending periodenddate fiscalperiodend fiscaldateending periodenende",
    "asset_class": "assettype anlageklasse",
    "start_date": "start added dateadded",
    "end_date": "end removed dateremoved",
}
_UNADJUSTED = "unadjusted unadj nonadjusted notadjusted raw astraded actual original unbereinigt unbereinigter"


def _unadjusted(names: str) -> str:
    marks = _UNADJUSTED.split()
    return " ".join(f"{mark}{name} {name}{mark}" for name in names.split() for mark in marks)


# Surer than the column's own name. A fund's file has its own currency under `currency`, an amount may be net, and
# beside an unadjusted close the plain one is adjusted.
_SURER = {
    "currency": "marketcurrency marktwahrung",
    "amount": "grossamount bruttobetrag",
    "close": _unadjusted("close closingprice closeprice pxlast schlusskurs schluss") + " uclose",
    "volume": _unadjusted("volume vol volumen") + " uvolume",
    "dividend": _unadjusted("dividend dividends"),
}
# They look like numbers, but are no figures of a company.
IDENTIFIERS = frozenset("cusip sedol gvkey permno lpermno permco lpermco cik wkn valor permid".split())  # noqa: SIM905

# Columns of price files that are of no use here. Knowing them keeps them from being taken for ids.
UNUSED = frozenset(
    "open high low bid ask mid change pctchange vwap turnover trades capitalgains adjopen adjhigh adjlow adjvolume "  # noqa: SIM905
    "pxopen pxhigh pxlow pxbid pxask pxmid erster eroffnung eroffnungskurs hoch tief umsatz ph pl po vo "
    "return returns marketcap name weight shares".split()
)
# Words that show a lone column of numbers to be something other than the close.
NOT_A_CLOSE = frozenset(
    "open high low bid ask volume turnover change chg previous prev prior vortag eroffnung hoch tief umsatz".split()  # noqa: SIM905
)
_SAYS_UNADJUSTED = re.compile("unadj|no[nt]?adj|astraded|unbereinigt")
_UNIT_WORDS = {"pence": "GBX", "pounds": "GBP", "euro": "EUR", "euros": "EUR", "pct": "%"}
# What stands before a row of ids, in a header of several rows.
ID_LABELS = ("ticker", "tickers", "symbol", "symbols", "id", "security", "loc", "mnem", "code", "ric", "isin")
CURRENCY_LABELS = ("currency", "ccy", "wahrung", "unit", "units", "einheit")
TITLE_DATES = re.compile(r"as ?of|as ?at|stand|stichtag|position(en)? per|^(holdings )?(date|datum)\b", re.IGNORECASE)
CHOICES = {
    "dividend": "cashdividend regulardividend dividende bardividende",
    "special_dividend": "specialcashdividend sonderdividende",
    "capital_return": "returnofcapital kapitalruckzahlung",
    "spin_off": "abspaltung",
    "rights": "rightsissue bezugsrecht",
    "stock_dividend": "aktiendividende",
    "split": "stocksplit aktiensplit",
    "merger": "fusion",
    "takeover": "ubernahme",
    "nationalisation": "nationalization verstaatlichung",
    "insolvency": "insolvenz",
}
FLAGS = {
    **dict.fromkeys(["true", "yes", "y", "1", "wahr", "ja"], True),
    **dict.fromkeys(["false", "no", "n", "0", "falsch", "nein"], False),
}


@lru_cache(maxsize=256)
def spellings(column: str) -> tuple[str, ...]:
    return (*_SURER.get(column, "").split(), plain(column), *_NAMES.get(column, "").split())


@lru_cache(maxsize=1 << 16)
def plain(name: Cell) -> str:
    """A name without its case, accents, spaces and punctuation, and without a currency or percent sign after it."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", re.sub(r"\+/?-|±", "change", bare(name)).casefold()))


def is_unadjusted(name: Cell) -> bool:
    text = plain(name)
    is_listed = any(text in _SURER[column].split() for column in ("close", "volume", "dividend"))
    return is_listed or "raw" in words(name) or bool(_SAYS_UNADJUSTED.search(text))


def is_second_name(heading: Cell) -> bool:
    """Whether a column beside the ids names the same securities again."""
    return plain(heading) in ("ticker", "symbol", "tickersymbol", "isin", "isincode")


def names_by(heading: Cell) -> By | None:
    """Whether a heading says that it stands over ids, or over tickers."""
    if plain(heading) in ("id", *_OWN_IDS.split()):
        return "id"
    return "ticker" if plain(heading).removesuffix("s") in _TICKERS.split() or "ticker" in words(heading) else None


def bare(name: Cell) -> str:
    """`Close` for `Close (USD)`."""
    return _parted(name)[0].strip()


def words(name: Cell) -> set[str]:
    return {plain(word) for word in snake_case(name).split("_")}


def unit_of(name: Cell) -> str:
    """`USD` for `Close (USD)`."""
    return _parted(name)[1]


def snake_case(name: Cell) -> str:
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", _parted(name)[0])
    return "_".join(re.findall(r"[^\W_]+", words.lower()))


def _parted(name: Cell) -> tuple[str, str]:
    text = text_of(name)
    found = re.search(r"(?:[(\[](?:in )?| in |[ _])([^\s_()\[\]]{1,6})[)\]]?$", text)
    unit = _UNIT_WORDS.get(found[1].lower(), found[1]) if found else ""
    return (
        (text[: found.start()], unit) if found and found.start() and (unit == "%" or currencies(unit)) else (text, "")
    )
