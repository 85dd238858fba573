"""What headers mean, in English, Spanish, Portuguese, French and German."""

import re
from functools import lru_cache

from evt.tables.cells.numbers import CODES
from evt.tables.files.sheet import words


def _any(*alternatives: str) -> str:
    """Any of these whole words; * stands for the rest of a word, as German compounds need."""
    return r"\b(?:" + "|".join(" ".join(alternatives).split()).replace("*", r"\w*").replace("_", " ?") + r")\b"


def _both(*patterns: str) -> str:
    return "^" + "".join(f"(?=.*{pattern})" for pattern in patterns)  # unanchored, it would be tried at every letter


_NUMBER = _any("no num number nr nro numero nummer n id ref reference referencia code codigo clave folio key")
_DATE = _any("date dates fecha fec fch data *datum dt dol d_o_l schadentag ereignistag day dia") + r"|^f (?=\w{4})"
_DATE = f"(?:{_DATE})"
_YEAR = _any("year yr ano anio anyo annee *jahr ejercicio exercice exercicio ay uy uwy")
_OCCURRED = _any(
    "loss dol accident* occur* ocurr* ocorr* surven* incident* event* siniestro stro sinistr* schaden*",
    "unfall* ereignis* eintritt* ay d_o_l acc surv injury doi acidente occ ocu hechos",
)
_REPORTED = _any(
    "report* notif* advi* aviso declara* denuncia* melde* meldung* regist* open* apertura abertura receiv*",
    "ouverture anlage*",
)
_NOT_LOSS = _any(
    "incep* effect* expir* end ending ended vigencia fin fim ende vencim* emisi* emiss* issu* birth dob nacim* nascim*",
    "naissance geburt* built constru* bau* ablauf* effet echeance renew* renova* hire* purchas* compra",
    "acquisi* adquisici* aquisic* anschaffung*",
    "valuation valuaci* evaluat* eval corte as_at as_of stichtag develop* desarrollo developpement abwicklung*",
    "model* vehic* fabrica* manufact*",
    # What a system stamps on a record.
    "entry entered input creat* creac* criac* captur* saisie erfass* digita* cadastr* load* extract* export* print*",
    "last updat* modif* chang* edit* actualiza* atualiza* mise_a_jour maj aktualis* *anderung* review* revis* run",
)
_STARTED = _any("start* begin* began onset inicio comienzo debut *beginn anfang* from desde")
_LATER = _any(
    "clos* cierre encerr* clotur* abschluss* schliess* pay* paid pago* pagamento paiement reglement zahl* trans*",
    "settle* liquid* ultim* book* post* buchung* contab* comptab* movim* inspec* survey* approv* valor value",
)
_MONTH = _any("month mes mois *monat mm period periodo periode yyyymm")
_UNDERWRITING = _any("uw uy uwy underwriting policy poliza suscri* subscri* souscri* zeichnungs*")
_CLAIM = _any("claim* siniestro* sinistro* sinistre* stro reclam* schaden* schaeden expediente dossier loss* file")
_POLICY = _any("policy pol poliza apolice police* contrat* contract vertrag* versicherungsschein* vsnr")
_MONEY = _any(
    "amount* amt monto* importe* valor montant* *betrag cost costs costo* coste* custo* cout* cuantia",
    "size value severity",
    "schaden*hohe schaden*hoehe schadensumme loss losses perdida* perda* perte* dano* damage* dommage*",
    "degats prejuizo*",
    "*kosten *schaden quantum payout",
)
# A header with one of these is about something other than money, unless it also names a currency.
_NOT_MONEY = _any(
    "deaths? dead fatalit* killed injured injuries casualt* affected homeless victim* people persons claimants muert*",
    "fallecid* herid* lesionad* afectad* damnificad* mort[eo]?s feridos deces blesses tote* verletzte* betroffene*",
    "area surface superficie *flache m2 sq* hectar* acres? km kg tons? tonnes litres? units? unidades rooms? floors?",
    "days dias jours tage months meses weeks semanas hours horas heures stunden minutes duration duracion duree dauer",
    "code codigo cod *schlussel id ref cent(er|re|ro) *stelle type tipo kind *art grade grado score rating rank",
    "stufe scale magnitude speed depth frequency frecuencia frequence probability share flag indicator phone tel",
    "adjuster handler ajustador location description descripcion notified",
)
_CURRENCY = _any(" ".join(CODES).lower(), "us euros? pesos dollars? dolares reais libras sterling")
_COUNT = _any(
    "count counts cantidad quantidade anzahl* *anzahl nb nbre nombre_de qty qtde? (number|no|num|numero|n)_of"
)
# Words that leave an amount the amount of the claim.
_OF_THE_CLAIM = _any(
    "total* totaux gesamt* gross brut* net neto neta nette netto liquido fgu ground up from final*",
    "current actual latest tot mt mnt mto vr vl vlr imp",
    "insured asegurad* segurad* assure* versichert* insurance industry market original* estimat* estimad* estime*",
    "assessed ajustad* adjusted agreed reported claimed reclamad* indemnity indemniz* indeniz* sum suma soma somme",
    "expenses? alae lae fees gastos defen[cs]e without sin sem hors ohne",
    "of the in on at to per de del da do des du d l la el en em der im and y e et und plus incl* inkl*",
    "excl* 100 percent",
    r"\d+s? x k m mn mm mio mill* milh* thousands? miles mil milliers tsd tausend* bn billions? lakhs? crores?",
    "nominal local currency ccy moneda moeda devise wahrung n r s t[a-z]{3} k[a-z]{3} [a-z]{3}[km]",
)
_INCURRED = _any(
    "incurred incurrid* ocurrido incorrid* encouru* charge *aufwand* ultimate siniestralidad",
    "(gross|net|tot|total)_inc",
)
_PAID = _any(
    "paid pd pd_amt pay_amt payment* settled pagad* pag pago pagos paga pagamento* paye* paiement* regle*",
    "*zahlung* *zahlt* liquidad*",
)
_RESERVE = _any(
    "*reserv* rsv rva res outstanding outst os o_s oslr ocr rbns pendiente* pendente* provis* *ruckstellung*",
    "*rueckstellung* psap sap psl rsp opc unpaid a_payer a_pagar por_pagar a_liquidar saldo suspens offen",
)
_RECOVERY = _any("recover* recuper* recours salvage salvamento* subrog* regress*")
_EXPENSE = _any(
    "expense* gasto* alae lae dcc fees? honorario* honoraires frais expertise despesa* defen[cs][ea] legal",
    "regulierungskosten minutas? peritaci* peritaje* iva vat tax impuesto* *steuer",
)
_PERIOD = _any(
    "movement* movimiento* mouvement* change variac* month mes mois monat ytd mtd quarter trimestre prior previous*",
    "anterior* vorjahr* initial inicial original_(reserve|estimate) this_year current_year opening",
    "(del|en_el|no)_(ano|periodo|ejercicio) in_(the_)?(year|period)",
)
_AND = _any("plus and y e et und incl* inkl* mas with con")
_WITHOUT = _any("excl* ex without net_of before sin sem hors ohne exkl*")
_INSURED = _any(
    "sums?_insured insured_(sum|value|amount|capital) (value|amount)_insured insurable",
    "tsi tiv si sa s_a vs vsu lmi lmg sum_ins valor_em_risco",
    "(suma|valor|capital|monto|importe)(e?s)?_aseg* (importancia|valor|capital|soma)_segur*",
    "(capita|somme|valeur|montant)*_assure*",
    "versicherungssumme* vers_summe deckungssumme capitaux",
)

MONEY_ROLES = (
    "amount", "paid", "reserve", "sum_insured", "total_sum_insured", "limit", "premium", "band_from", "band_to",
    "expenses", "deductible",
)  # fmt: skip
# The ranks of a date or a year, and of an amount.
LATER, REPORTED, STARTED, QUALIFIED, UNQUALIFIED, OF_LOSS = 1, 2, 2.4, 2.5, 3, 4
MONEY, INCURRED = 3, 4
_TIME = f"(?:{_DATE}|{_YEAR})"
_BARE = rf"^(?:(?:{_TIME}|de|del|da|do|du|of|the|time|hora|heure|and|y|month|mes|mois|monat|calendar|{_CLAIM}) ?)+$"

# The first pattern that a header matches gives its role. Among columns of one role, the highest rank is used.
_ROLES: list[tuple[str, str, float]] = [
    ("", _any("ratio percent pct rate tasa taux quote porcentaje ln log lag delay age factor index indice unnamed"), 0),
    ("", _any("zip postal plz comercial commercial_value"), 0),
    ("partial", _both(_PERIOD, f"(?:{_PAID}|{_RESERVE}|{_INCURRED})"), 1),
    ("", _both(_TIME, _NOT_LOSS), 0),
    ("", _both(_TIME, _STARTED, f"(?:{_UNDERWRITING}|{_POLICY}|{_any('cover* cobertura term period*')})"), 0),
    ("date", _both(_DATE, _REPORTED), REPORTED),
    ("date", _both(_DATE, _LATER), LATER),
    ("", _both(_DATE, _UNDERWRITING), 0),
    ("date", _both(_DATE, _OCCURRED), OF_LOSS),
    ("date", _both(_DATE, _STARTED), STARTED),
    ("year", "^" + _YEAR + r"(?: (?:month|mes|mois|monat))?$", UNQUALIFIED),
    ("date", _both(_DATE) + _BARE, UNQUALIFIED),
    ("date", _DATE, QUALIFIED),
    ("date", "^" + _any("occurr* ocurrencia ocorrencia survenance incident accident") + "$", OF_LOSS),
    ("date", "^" + _any("reported notified aviso") + "(?: on| at)?$", REPORTED),
    ("year", _both(_YEAR, f"(?:{_REPORTED}|{_LATER})"), LATER),
    ("year", _both(_YEAR, _any("calendar cal calendario")) + "|^kalenderjahr$", QUALIFIED),
    ("year", _both(_YEAR, _UNDERWRITING), REPORTED),
    ("year", _both(_YEAR, _OCCURRED), OF_LOSS),
    ("year", _both(_YEAR, _STARTED), UNQUALIFIED),
    ("year", _both(_YEAR) + _BARE, UNQUALIFIED),
    ("year", _YEAR, QUALIFIED),
    ("", "^" + _any("created updated modified closed entered") + "(?: on| at| by)?$", 0),
    (
        "currency",
        _any("currency ccy curr? moneda divisa moeda devise monnaie wahrung waehrung"),
        1,
    ),
    ("status", _any("*status estatus situacion situacao statut"), 2),
    ("status", _any("state estado etat open_closed"), 1),
    (
        "count",
        _any(
            "count counts cantidad quantidade anzahl* *anzahl qty (number|no|num|n)_of nombre_de_sinistres risks",
            "riesgos riscos risques risiken policies polizas apolices polices",
            "nb qtde? stuck incisos contrats contracts contratos vertrage",
        ),
        1,
    ),
    ("band_from", "^(?!.*ground)" + _both(_any("from desde lower inferior inferieure von min minim*")), 1),
    ("band_to", _any("hasta upper superior superieure bis ate") + "|^(up )?to$|(insured|band|si) to$|^max$", 1),
    ("band", _any("band banda rango range tramo intervalo faixa tranche"), 1),
    ("policy", _both(_any("vs"), _any("nr nummer")), 1),
    ("sum_insured", _INSURED, 2),
    ("date", _both(_MONTH, f"(?:{_OCCURRED}|^{_MONTH}$)"), UNQUALIFIED),
    ("", _RECOVERY, 0),
    ("", _any("ceded cedid* cede* reinsur* reaseguro resseguro reassur* ruckversich* rv ri r_i"), 0),
    ("", _any("commission* comision* comissao comissoes brokerage corretaje corretagem courtage"), 0),
    ("expense", f"^(?!.*(?:{_AND}|{_WITHOUT}.*{_EXPENSE}))" + _both(_EXPENSE), 1),
    (
        "premium",
        _any(
            "premium* prem prima primas premio* prime primes *pramie* *praemie* *beitrag* gwp gnpi egnpi gnepi epi gep",
            "ep nep",
        ),
        1,
    ),
    ("deductible", _any("deduct* deducible franquia franquicia franchise selbstbehalt*"), 1),
    ("", _any("retention retencion excess"), 0),
    ("limit", _any("limit limite hochstentschadigung"), 1),
    ("event", _both(_any("event evento evenement ereignis* cat catastrophe catastrofe kumul*"), _NUMBER), 2),
    ("event", "^" + _any("event(_name)? evento evenement ereignis* catastrophe catastrofe kumul*") + "$", 1),
    ("policy", _both(_POLICY, _NUMBER) + "|^" + _POLICY + "$", 1),
    ("claim", _both(_CLAIM, _NUMBER) + "|^schaden(nr|nummer)$", 3),
    ("class", _both(_any("type tipo"), _any("risk riesgo risco risque build* entity entidad constru*")), 1),
    ("", f"^(?!.*{_CURRENCY})" + _both(_NOT_MONEY), 0),
    ("amount", _INCURRED, INCURRED),
    ("amount", _both(_PAID, _AND, _RESERVE), INCURRED),
    ("amount", f"^(?!.*(?:{_PAID}|{_RESERVE}))" + _both(_any("reported"), _any("total gross loss amount")), INCURRED),
    ("reserve", r"^(?:(?:total|gross|loss|indemnity) )*case(?: (?:estimates?|amount|balance))?$", 0),
    ("reserve", _RESERVE, 1),
    ("paid", _PAID, 1),
    ("paid", _any("indemni* indeniz* entschadigung*"), 0),
    ("reserve", "^estimate$", 0),
    ("", _any("cause causa"), 0),
    ("class", _any("class clase classe *klasse occupancy giro category categoria categorie kategorie"), 2),
    ("amount", f"{_MONEY}|^(gross|bruto|brut|brutto)$", MONEY),
    ("claim", "^" + _CLAIM + "$", 2),
    ("claim", "^" + _NUMBER + "$", 1),
    ("amount", _both(_CLAIM, f"(?:{_CURRENCY}|{_any('gross brut*')})") + f"|^total {_CURRENCY}", MONEY),
    ("sum_insured", _any("coverage cobertura exposure cumulo aggregate") + "|^is$", 1),
]
# "Paid to date" is an amount, whatever its last word.
_AS_AT = re.compile(
    r"(?<=\w) (to date|itd|a la fecha|a date|a ce jour|ate a data|(as )?at (year end|date)|al cierre|al corte)\b"
)
_PATTERNS = [(role, re.compile(pattern), rank) for role, pattern, rank in _ROLES]

# A tax, or a head of the loss itself, is no claims expense.
NOT_CLAIMS_EXPENSE = re.compile(
    _any("iva vat tax impuesto* *steuer medic* hospital* funer* extra* additional living repair* repara* travel")
    + "|"
    + _any("admin* acquisi* adquisici* unallocated policy poliza limit* broker* agen* storage towing rental grua")
)
CLAIMS_EXPENSE = re.compile(
    _any(
        "alae lae dcc defen[cs][ea] legal adjust* ajust* regulierungskosten expertise claims?_expense* perit* minutas?"
    )
    + "|"
    + _both(_any("expenses? gastos? frais despesas?"), f"(?:{_PAID}|{_RESERVE}|{_INCURRED})")
)
RECOVERY_WORD = re.compile(_RECOVERY)
INCURRED_WORD = re.compile(_INCURRED)
PART_WORD = re.compile(f"{_PAID}|{_RESERVE}")
WITH_EXPENSES = re.compile(f"{_AND}.*{_EXPENSE}")
LOSS_ALONE = re.compile(_any("indemni* indeniz* entschadigung*") + f"|{_WITHOUT}.*{_EXPENSE}")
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
# "Total loss" describes a claim, in any of these languages.
TOTAL_LOSS = re.compile(
    r"\btotal (?:loss|destruction|damage|theft|write off|collapse)\b"
    rf"|{_any('perdida perda perte robo roubo vol destruc*')} tota"
)
_OF = r"( (\d+|general|geral|year|ano|annee|jahr|all|claims|siniestros|sinistros|sinistres|de|del|of|for))*"
TOTAL_LABEL = re.compile(rf"^(\d+ )?({_TOTAL}){_OF}$")
CLAIMED_WORD = re.compile(
    _any("claimed requested demand* reclam[ae]d* solicitad* reclame* gefordert* estimat* estimad*")
)
YEAR_WORD = re.compile(_any("year yr ano anio annee yyyy") + r"|jahr\b")
MONTH_WORD = re.compile(_any("month mes mois mm") + r"|monat\b")
PERIOD_WORD = re.compile(f"{_MONTH}|" + _any("quarter qtr q trimestre trim quartal semester semestre half"))
DAY_WORD = re.compile(_any("day dia jour dd") + r"|tag\b")
DEVELOPMENT_WORD = re.compile(_any("dev* desarrollo desenvolv* abwickl* lag age maturity delay valuation eval*"))
CLAIM_COUNT = re.compile(
    _both(f"(?:{_COUNT}|{_any('(numero|no|num|n)_de')})", f"(?:{_CLAIM}|{_any('cases casos falle events')})")
    + rf"|^(?:{_COUNT}|claims|siniestros|sinistros|sinistres|schaden\w*zahl|frequency|frecuencia|freq|n)$"
)
VALUATION_WORD = re.compile(
    _any("valuation* valued val_date valuaci* valoraci* evaluat* evals? evl avaliac* as_at as_of asat corte")
    + "|"
    + _any("stichtag bewertung* stand")
    + "|"
    + _any("arrete inventaire situation_au vision data_base posicao cierre cloture year_end bilanz* snapshot")
    + "|"
    + _any("(development|dev)_(year|yr) ano_de_(desarrollo|desenvolvimento) annee_de_developpement abwicklungsjahr")
    + "|"
    + _any("(development|dev)_(lag|period|months?|age) (calendar|cal)_(year|yr) ano_calendario kalenderjahr")
    + "|^(development|dev|desarrollo|maturity|cy)$"
)
AS_AT_WORD = re.compile(
    VALUATION_WORD.pattern + "|" + _any("as at al au em en per zum ende end fin ye fy cy date fecha data situation")
)
AGE_WORD = re.compile(
    _any("dev* desarrollo desenvolv* abwickl* year yr ano annee jahr months? meses mois monate* age lag dy")
)
MOVEMENT_WORD = re.compile(_any("movement* movim* mouvement* change variac* variation* veranderung* during durante"))
CLAIM_WORD = re.compile(f"{_CLAIM}|{_INCURRED}")
SMALL_WORD = re.compile(
    _any("attrition* atricion* small menor* pequen* petits? basis* klein* frequenz* excl* hors ohne sin sem")
)
LARGE_WORD = re.compile(_any("large grandes? graves? gross_schad* gross?scha* punta mayores major xl vultos*"))
LARGE_CLAIMS = re.compile(_both(LARGE_WORD.pattern, _CLAIM))
LOSS_RATIO = re.compile(
    _any("(loss|claims)_ratio u?lr s_p schadenquote")
    + "|"
    + _both(_any("siniestralidad sinistralidade sinistralite"), _any("percent ratio indice taux"))
)
ULTIMATE_WORD = re.compile(_any("ultim* ibnr final* endschaden* endaufwand*"))
EARNED_WORD = re.compile(_any("earned gnepi devengad* ganad* ganh* acquis* verdient*"))
EXPOSURE_WORD = re.compile(
    _any("exposure* exposici* exposic* exposition expuestos expostos policies polizas apolices polices vehicles")
    + "|"
    + _any("vehiculos veiculos vehicules risks riesgos riscos risques risiken vertrage contrats jahreseinheiten")
    + "|"
    + _any("payrolls? wages nominas? masa_salarial masse_salariale salarios lohnsumme")
)
NO_ENTRY = re.compile(
    r"|na|n a|nd|n d|nan|null|none|nil|s d|s i|k a|tb[acd]|unknown|desconocid[oa]|inconnu|unbekannt|pending|pendiente"
    r"|(not|no|nao|non|nicht|sin|sem|keine) "
    r"(available|applicable|known|data|dispon\w+|aplica|verfugbar|datos?|dados|angabe)"
)
STATUS_WORD = re.compile(
    _any("open* reopen* clos* settled final* pending abiert* reabiert* cerrad* pendiente* terminad* pagad* liquidad*")
    + "|"
    + _any("abert* encerrad* fechad* pendente* ouvert* en_cours en_tramite regle* offen* geschlossen erledigt o c")
)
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


_AMOUNT_WORDS = re.compile("|".join((_MONEY, _INCURRED, _CLAIM, _CURRENCY, _PAID, _RESERVE, _OF_THE_CLAIM)))
_VAGUE = re.compile(rf"^(?:(?:value|valor|size|severity|{_OF_THE_CLAIM}) ?)+$")


def _plain(header: str) -> str:
    spelt = header[:200].replace("+", " plus ").replace("&", " and ").replace("€", " eur ").replace("£", " gbp ")
    spelt = re.sub(r"100 ?%", " ", spelt.replace("$", " usd "))
    return _AS_AT.sub("", words(spelt)).strip()


def says(pattern: re.Pattern[str], header: str) -> bool:
    """Whether the header matches, with its signs such as + spelt out."""
    return bool(pattern.search(_plain(header)))


def is_plain_amount(header: str) -> bool:
    """Whether every word is one of money, of a claim, of a currency or of a unit: "Repair cost" and "Value" are not."""
    plain = " ".join(re.sub(_CURRENCY + r"|\br\b", "", _plain(header)).split()) or "total"
    return not _AMOUNT_WORDS.sub("", plain).strip() and (
        plain == "valor" or not _VAGUE.match(plain) or "gross" in plain
    )


@lru_cache(maxsize=4096)
def role_of(header: str) -> tuple[str, float]:
    """The role that a header names, and its rank; "" for none."""
    plain = _plain(header)
    return next(((role, rank) for role, pattern, rank in _PATTERNS if pattern.search(plain)), ("", -1))
