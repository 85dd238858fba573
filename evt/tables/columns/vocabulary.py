"""What headers mean, in English, Spanish, Portuguese, French and German."""

import re
from functools import lru_cache

from evt.tables.files.sheet import words


def _any(*alternatives: str) -> str:
    """Any of these whole words; * stands for the rest of a word, as German compounds need."""
    return r"\b(?:" + "|".join(" ".join(alternatives).split()).replace("*", r"\w*").replace("_", " ?") + r")\b"


def _both(*patterns: str) -> str:
    return "".join(f"(?=.*{pattern})" for pattern in patterns)


_NUMBER = _any("no num number nr nro numero nummer n id ref reference referencia code codigo clave folio key")
_DATE = _any("date dates fecha fec fch data *datum dt dol d_o_l schadentag ereignistag day dia") + r"|^f (?=\w{4})"
_DATE = f"(?:{_DATE})"
_YEAR = _any("year yr ano anio anyo annee *jahr ejercicio exercice exercicio ay uy uwy")
_OCCURRED = _any(
    "loss dol accident* occur* ocurr* ocorr* surven* incident* event* siniestro stro sinistr* schaden*",
    "unfall* ereignis* eintritt* ay d_o_l acc surv",
)
_REPORTED = _any(
    "report* notif* advi* aviso declara* denuncia* melde* meldung* regist* open* apertura abertura receiv*",
    "ouverture anlage*",
)
_NOT_LOSS = _any(
    "incep* effect* expir* start end vigencia inicio fin vencim* emisi* emiss* issu* birth nacim* built constru* bau*",
    "beginn ablauf effet echeance valuation corte as_at as_of stichtag develop* desarrollo",
    "model* vehic* fabrica* manufact*",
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
    "paid pd_amt payment* settled pagad* pago pagos paga pagamento* paye* paiement* regle* *zahlung* *zahlt* liquidad*"
)
_RESERVE = _any(
    "*reserv* rsv res outstanding outst os o_s oslr ocr rbns pendiente* pendente* provis* *ruckstellung*",
    "*rueckstellung* psap sap psl rsp opc unpaid a_payer a_pagar por_pagar a_liquidar saldo suspens offen",
)
_EXPENSE = _any(
    "expense* gasto* alae lae fee* honorario* frais expertise despesa* defen[cs]e legal iva vat tax impuesto* *steuer"
)
_PERIOD = _any(
    "movement* movimiento* mouvement* change variac* month mes mois monat ytd mtd quarter trimestre prior previous",
    "anterior* vorjahr* initial inicial original_(reserve|estimate) this_year current_year opening",
    "del_(ano|periodo|ejercicio)",
)
_AND = _any("plus and y e et und incl* inkl* mas with con")
_INSURED = _any(
    "sums?_insured insured_(sum|value|amount|capital) (value|amount)_insured insurable",
    "tsi tiv si sa s_a vs vsu lmi lmg sum_ins valor_em_risco",
    "(suma|valor|capital|monto|importe)(e?s)?_aseg* (importancia|valor|capital|soma)_segur*",
    "(capita|somme|valeur|montant)*_assure*",
    "versicherungssumme* vers_summe deckungssumme capitaux",
)

# The first pattern that a header matches gives its role. Among columns of one role, the highest rank is used.
_ROLES: list[tuple[str, str, int]] = [
    ("", _any("ratio percent pct rate tasa taux quote porcentaje ln log lag delay age factor index indice unnamed"), 0),
    ("", _any("zip postal plz comercial commercial_value"), 0),
    ("partial", _both(_PERIOD, f"(?:{_PAID}|{_RESERVE}|{_INCURRED})"), 1),
    ("", _both(f"(?:{_DATE}|{_YEAR})", _NOT_LOSS), 0),
    ("date", _both(_DATE, _REPORTED), 2),
    ("date", _both(_DATE, _LATER), 1),
    ("", _both(_DATE, _UNDERWRITING), 0),
    ("date", _both(_DATE, _OCCURRED), 4),
    ("date", _DATE, 3),
    ("date", "^" + _any("occurr* ocurrencia ocorrencia survenance incident accident") + "$", 4),
    ("year", _both(_YEAR, f"(?:{_REPORTED}|{_LATER})"), 1),
    ("year", _both(_YEAR, _UNDERWRITING), 2),
    ("year", _both(_YEAR, _OCCURRED), 4),
    ("year", _YEAR, 3),
    (
        "currency",
        _any("currency ccy curr? moneda divisa moeda devise monnaie wahrung waehrung"),
        1,
    ),
    ("status", _any("status state estado estatus situacion situacao statut etat"), 1),
    (
        "count",
        _any(
            "count cantidad quantidade anzahl* risks riesgos riscos risques risiken policies polizas apolices polices",
            "nb qtde? stuck incisos contrats contracts contratos vertrage",
        ),
        1,
    ),
    ("band_from", "^(?!.*ground)" + _both(_any("from desde lower inferior inferieure von min minim*")), 1),
    ("band_to", _any("hasta upper superior superieure bis ate") + "|^(up )?to$|(insured|band|si) to$|^max$", 1),
    ("band", _any("band banda rango range tramo intervalo faixa tranche"), 1),
    ("sum_insured", _INSURED, 2),
    ("", _any("recover* recuper* recours salvage salvamento* subrog* regress*"), 0),
    ("", _any("ceded cedid* cede* reinsur* reaseguro resseguro reassur* ruckversich* rv ri r_i"), 0),
    ("expense", f"^(?!.*{_AND})" + _both(_EXPENSE), 1),
    ("premium", _any("premium* prem prima primas premio* prime primes *pramie* *praemie* *beitrag* gwp gnpi"), 1),
    ("", _any("deduct* deducible franquia franquicia franchise selbstbehalt* retention retencion excess"), 0),
    ("limit", _any("limit limite hochstentschadigung"), 1),
    ("event", _both(_any("event evento evenement ereignis* cat catastrophe catastrofe kumul*"), _NUMBER), 2),
    ("event", "^" + _any("event(_name)? evento evenement ereignis* catastrophe catastrofe kumul*") + "$", 1),
    ("policy", _both(_POLICY, _NUMBER) + "|^" + _POLICY + "$", 1),
    ("claim", _both(_CLAIM, _NUMBER) + "|^schaden(nr|nummer)$", 3),
    ("amount", _INCURRED, 4),
    ("amount", _both(_PAID, _AND, _RESERVE), 4),
    ("reserve", _RESERVE, 1),
    ("paid", _PAID, 1),
    ("paid", _any("indemni* indeniz* entschadigung*"), 0),
    ("reserve", "^estimate$", 0),
    ("", _any("cause causa"), 0),
    ("class", _any("class clase classe *klasse occupancy giro category categoria categorie kategorie"), 2),
    ("class", _both(_any("type tipo"), _any("risk riesgo risco risque build* entity entidad constru*")), 1),
    ("amount", f"{_MONEY}|^(gross|bruto|brut|brutto)$", 3),
    ("claim", "^" + _CLAIM + "$", 2),
    ("claim", "^" + _NUMBER + "$", 1),
    ("sum_insured", _any("coverage cobertura exposure cumulo aggregate") + "|^is$", 1),
]
# "Paid to date" is an amount, whatever its last word.
_AS_AT = re.compile(
    r"(?<=\w) (to date|itd|a la fecha|a date|a ce jour|ate a data|(as )?at (year end|date)|al cierre|al corte)\b"
)
_PATTERNS = [(role, re.compile(pattern), rank) for role, pattern, rank in _ROLES]

TOTAL_WORD = re.compile(_any("total* totaux gesamt* suma_de sum_of"))
GROSS_WORD = re.compile(_any("gross brut* fgu ground_up"))
NET_WORD = re.compile(_any("net neto neta nette netto* liquido retenid* retained"))
AVERAGE_WORD = re.compile(_any("average avg mean media medio promedio moyen* durchschnitt*"))
SUMMARY_LABEL = re.compile(
    r"(^|\s)(sub ?|sous |grand |gran )?tota(l|les|is|ls|ux)\b"
    r"|^(gesamt\w*|\w*summe|\w*ergebnis|suma|sumas|soma|somme|sum)\b"
    r"|^(average|mean|promedio|media|moyenne|mittelwert|max|maximum|maximo|min|minimum|minimo|count|cuenta|anzahl)$"
    r"|^(ibnr|median|mediana|largest|std|standard deviation)\b"
)
_TOTAL = r"(sub ?|sous |grand |gran )?tota(l|les|is|ls|ux)|gesamt\w*|\w*summe|\w*ergebnis|sumas?|soma|somme|sum"
_OF = r"( (\d+|general|geral|year|ano|annee|jahr|all|claims|siniestros|sinistros|sinistres|de|del|of|for))*"
TOTAL_LABEL = re.compile(rf"^(\d+ )?({_TOTAL}){_OF}$")
NO_EVENT = re.compile(
    r"^(0*|9{3,}|n|na|n a|nd|n d|nan|null|false|none|ninguno|nenhum|aucun|keine?|attritional|individual)$"
    r"|^(no|non|not|nao|nein|sin|sem|sans|ohne)( [a-z ]+)?$"
)
OPEN_STATUS = re.compile(
    _any("open* reopen* abiert* reabiert* pendiente* pending abert* pendente* ouvert* offen* en_cours en_tramite o")
)
CLAIMS_SHEET = re.compile(_any("claim* loss* siniestr* sinistr* reclam* schad* schaed*"))
POLICY_SHEET = re.compile(
    _any("polic* poliza* apolice* cartera carteira portfolio portefeuille bestand perfil profil*")
)


@lru_cache(maxsize=4096)
def role_of(header: str) -> tuple[str, int]:
    """The role that a header names, and its rank; "" for none."""
    plain = _AS_AT.sub("", words(header[:200].replace("+", " plus ").replace("&", " and "))).strip()
    return next(((role, rank) for role, pattern, rank in _PATTERNS if pattern.search(plain)), ("", -1))
