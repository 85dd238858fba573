"""What headers mean, in English, Spanish, Portuguese, French and German."""

import re
from functools import lru_cache

from evt.tables.sheet import words


def _any(*alternatives: str) -> str:
    """Any of these whole words; * stands for the rest of a word, as German compounds need."""
    return r"\b(?:" + "|".join(" ".join(alternatives).split()).replace("*", r"\w*").replace("_", " ?") + r")\b"


def _both(*patterns: str) -> str:
    return "".join(f"(?=.*{pattern})" for pattern in patterns)


_NUMBER = _any("no num number nr nro numero nummer n id ref reference referencia code codigo clave folio key")
_DATE = _any("date dates fecha fec fch data *datum dt dol schadentag day dia")
_YEAR = _any("year yr ano anio anyo annee *jahr ejercicio exercice exercicio ay uy uwy")
_OCCURRED = _any(
    "loss dol accident* occur* ocurr* ocorr* surven* incident* event* siniestro sinistr* schaden* unfall* ereignis* ay"
)
_REPORTED = _any(
    "report* notif* advi* aviso declara* denuncia* melde* meldung* regist* open* apertura abertura receiv*"
)
_NOT_LOSS = _any(
    "incep* effect* expir* start end vigencia inicio fin vencim* emisi* emiss* issu* birth nacim* built constru* bau*",
    "beginn ablauf effet echeance valuation corte as_at as_of stichtag develop* desarrollo",
)
_LATER = _any(
    "clos* cierre pay* paid pago* pagamento paiement reglement zahl* trans* settle* liquid* last ultim* updat*"
)
_UNDERWRITING = _any("uw uy uwy underwriting policy poliza suscri* subscri* souscri* zeichnungs*")
_CLAIM = _any("claim* siniestro* sinistro* sinistre* stro reclam* schaden* schaeden expediente dossier loss* file")
_POLICY = _any("policy pol poliza apolice police* contrat* contract vertrag* versicherungsschein* vsnr")
_MONEY = _any(
    "amount* amt monto importe valor montant* *betrag cost* coste custo cout* cuantia size value severity total* *hohe",
    "*hoehe schadensumme loss losses perdida* perda* perte* dano* damage* prejuizo* schaden*kosten",
)
_INCURRED = _any("incurred incurrid* ocurrido incorrid* encouru* charge *aufwand* ultimate siniestralidad")
_PAID = _any(
    "paid payment* pagad* pago pagos pagamento* paye* paiement* regle* *zahlung* *zahlt* liquidad* indemni* indeniz*"
)
_RESERVE = _any(
    "*reserv* outstanding os o_s pendiente* pendente* provis* *ruckstellung* *rueckstellung*",
    "psap unpaid a_payer a_pagar",
)
_INSURED = _any(
    "sums?_insured insured_(sum|value|amount|capital) (value|amount)_insured insurable tsi tiv si sa vs",
    "(suma|valor|capital|monto|importe)(e?s)?_aseg* (importancia|valor|capital|soma)_segur*",
    "(capita|somme|valeur|montant)*_assure*",
    "versicherungssumme* vers_summe deckungssumme capitaux",
)

# The first pattern that a header matches gives its role. Among columns of one role, the highest rank is used.
_ROLES: list[tuple[str, str, int]] = [
    ("", _any("ratio percent pct rate tasa taux quote porcentaje ln log lag delay age factor index indice unnamed"), 0),
    ("", _both(f"(?:{_DATE}|{_YEAR})", _NOT_LOSS), 0),
    ("date", _both(_DATE, _REPORTED), 2),
    ("date", _both(_DATE, _LATER), 1),
    ("", _both(_DATE, _UNDERWRITING), 0),
    ("date", _both(_DATE, _OCCURRED), 4),
    ("date", _DATE, 3),
    ("date", "^" + _any("occurr* ocurrencia ocorrencia survenance") + "$", 4),
    ("year", _both(_YEAR, f"(?:{_REPORTED}|{_LATER})"), 1),
    ("year", _both(_YEAR, _UNDERWRITING), 2),
    ("year", _both(_YEAR, _OCCURRED), 4),
    ("year", _YEAR, 3),
    (
        "currency",
        "^" + _any("currency ccy cur moneda divisa moeda devise monnaie wahrung waehrung") + f"( {_NUMBER})?$",
        1,
    ),
    ("status", _any("status state estado estatus situacion situacao statut etat"), 1),
    (
        "count",
        _any(
            "count cantidad quantidade anzahl* risks riesgos riscos risques risiken policies polizas apolices polices"
        ),
        1,
    ),
    ("band_from", "^(?!.*ground)" + _both(_any("from desde lower inferior inferieure von min minim*")), 1),
    ("band_to", _any("hasta upper superior superieure bis ate") + "|^(up )?to$|(insured|band|si) to$|^max$", 1),
    ("band", _any("band banda rango range tramo intervalo faixa tranche"), 1),
    ("sum_insured", _INSURED, 2),
    ("premium", _any("premium* prem prima primas premio* prime primes *pramie* *praemie* *beitrag* gwp gnpi"), 1),
    ("", _any("deduct* deducible franquia franquicia franchise selbstbehalt* retention retencion excess"), 0),
    (
        "",
        _any("recover* recuper* recours salvage salvamento* subrog* ceded cedid* cede* reinsur* reaseguro regress*"),
        0,
    ),
    ("limit", _any("limit limite hochstentschadigung"), 1),
    ("event", _both(_any("event evento evenement ereignis* cat catastrophe catastrofe kumul*"), _NUMBER), 2),
    ("event", "^" + _any("event(_name)? evento evenement ereignis* catastrophe catastrofe kumul*") + "$", 1),
    ("policy", _both(_POLICY, _NUMBER) + "|^" + _POLICY + "$", 1),
    ("claim", _both(_CLAIM, _NUMBER) + "|^schaden(nr|nummer)$", 3),
    ("amount", _INCURRED, 4),
    ("amount", _both(_PAID, _RESERVE), 4),
    ("reserve", _RESERVE, 1),
    ("paid", _PAID, 1),
    ("", _any("expense* gasto* alae fee* honorario* frais despesa* iva vat tax cause causa"), 0),
    ("class", _any("class clase classe *klasse occupancy giro category categoria categorie kategorie"), 2),
    ("class", _both(_any("type tipo"), _any("risk riesgo risco risque build* entity entidad constru*")), 1),
    ("amount", _MONEY, 3),
    ("claim", "^" + _CLAIM + "$", 2),
    ("claim", "^" + _NUMBER + "$", 1),
    ("sum_insured", _any("coverage cobertura exposure"), 1),
]
_PATTERNS = [(role, re.compile(pattern), rank) for role, pattern, rank in _ROLES]

TOTAL_WORD = re.compile(_any("total* totaux gesamt* suma_de sum_of"))
GROSS_WORD = re.compile(_any("gross brut* fgu ground_up"))
NET_WORD = re.compile(_any("net neto neta nette netto* liquido retenid* retained"))
AVERAGE_WORD = re.compile(_any("average avg mean media medio promedio moyen* durchschnitt*"))
SUMMARY_LABEL = re.compile(
    r"(^|\s)(sub ?|sous |grand |gran )?tota(l|les|is|ls|ux)\b"
    r"|^(gesamt\w*|\w*summe|\w*ergebnis|suma|sumas|soma|somme|sum)\b"
    r"|^(average|mean|promedio|media|moyenne|mittelwert|max|maximum|maximo|min|minimum|minimo|count|cuenta|anzahl)$"
)
OPEN_STATUS = re.compile(
    _any("open* reopen* abiert* reabiert* pendiente* pending abert* pendente* ouvert* offen* en_cours en_tramite o")
)
CLAIMS_SHEET = re.compile(_any("claim* loss* siniestr* sinistr* reclam* schad* schaed*"))
POLICY_SHEET = re.compile(
    _any("polic* poliza* apolice* cartera carteira portfolio portefeuille bestand perfil profil*")
)

_THOUSANDS = re.compile(
    _any("thousand* miles milhar* milliers tsd tausend* teur tchf tdkk k(eur|usd|gbp|chf)? 000s?") + r"|\bt(?= *€)"
)
_MILLIONS = re.compile(_any("million* millon* milhoes milhao mio mln mill mn mm mdp mdd m(eur|usd|gbp|chf|dkk)?"))


@lru_cache(maxsize=4096)
def role_of(header: str) -> tuple[str, int]:
    """The role that a header names, and its rank; "" for none."""
    plain = words(header[:200])
    return next(((role, rank) for role, pattern, rank in _PATTERNS if pattern.search(plain)), ("", -1))


def unit_of(text: str) -> float | None:
    """The multiple that a header or a title states: 1 for none, None where it can be read two ways."""
    plain = words(re.sub(r"(?i)\bm\. ?n\.?", "", re.sub(r"\bT(?=€)", "k ", text)))
    if re.search(r"\b(miles de millones|milliard\w*|mrd|bn|billions?)\b", plain):
        return 1e9
    # M$ is thousands in Chile and millions elsewhere; "mil" is thousands in Spanish, millions in English; MN is pesos.
    english = re.search(r"\b(amount|loss|incurred|paid|insured|premium|reserve|in)\b", plain)
    if re.search(r"(?<![A-Za-z])M\$", text) or (english and re.search(r"\bmil\b", plain)):
        return None
    if re.search(r"\b(000 000|1 000 000|1000000)s?\b", plain) or _MILLIONS.search(
        plain if english else re.sub(r"\bmn\b", "", plain)
    ):
        return 1e6
    return 1e3 if _THOUSANDS.search(plain) or re.search(r"\b(mil|x? ?1000s?)\b", plain) else 1.0
