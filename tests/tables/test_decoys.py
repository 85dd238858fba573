"""A listing among columns that could pass for its amount or date is read rightly, or there is a question."""

import numpy as np
import pandas as pd
import pytest

import evt

LISTINGS = 100
# For each language: the amount, the date of loss, and misleading headers by what the column truly holds.
HEADERS = [
    {
        "amount": ["Incurred", "Gross loss", "Claim amount", "Insured cost", "Damage (USD)", "Loss"],
        "date": ["Date of loss", "Accident date", "Event date"],
        "count": ["Total", "Total claims", "Losses reported", "Total deaths", "Amount of payments", "Damaged homes"],
        "ratio": ["Loss ratio", "Damage share", "Loss / value", "Severity"],
        "code": ["Cost centre", "Loss code", "Damage", "Value band", "Claim"],
        "size": ["Total area", "Size", "Total months", "Loss of use"],
        "later": ["Entry date", "Last updated", "Date", "Value date", "Date reported", "Extract date"],
    },
    {
        "amount": ["Monto incurrido", "Importe del siniestro", "Monto", "Pérdida bruta", "Coste total"],
        "date": ["Fecha de ocurrencia", "Fecha del siniestro"],
        "count": ["Total", "Total de pagos", "Total afectados", "Cantidad", "Bienes con daño"],
        "ratio": ["Índice de pérdida", "Daño relativo", "Siniestralidad"],
        "code": ["Centro de costo", "Clave de daño", "Valor catálogo", "Siniestro"],
        "size": ["Superficie total", "Total meses", "Pérdida de uso"],
        "later": ["Fecha de captura", "Fecha de actualización", "Fecha", "Fecha de aviso"],
    },
    {
        "amount": ["Valor do sinistro", "Prejuízo", "Valor incorrido", "Custo total"],
        "date": ["Data de ocorrência", "Data do sinistro"],
        "count": ["Total", "Total de feridos", "Quantidade", "Itens com dano"],
        "ratio": ["Percentual de perda", "Perda relativa"],
        "code": ["Centro de custo", "Código do dano", "Valor tabela"],
        "size": ["Área total", "Total de meses"],
        "later": ["Data de cadastro", "Data de atualização", "Data", "Data de aviso"],
    },
    {
        "amount": ["Coût total", "Charge", "Montant du sinistre", "Montant des dommages"],
        "date": ["Date de survenance", "Date du sinistre"],
        "count": ["Total", "Total victimes", "Nombre de pertes", "Lots avec dommage"],
        "ratio": ["Taux de perte", "Perte relative"],
        "code": ["Centre de coût", "Code dommage", "Nature du dommage"],
        "size": ["Surface totale", "Total mois"],
        "later": ["Date de saisie", "Date de mise à jour", "Date", "Date de déclaration"],
    },
    {
        "amount": ["Schadenaufwand", "Schadenhöhe", "Betrag", "Gesamtschaden"],
        "date": ["Schadentag", "Schadendatum", "Ereignisdatum"],
        "count": ["Gesamt", "Total Verletzte", "Anzahl Zahlungen", "Teilschaden"],
        "ratio": ["Schadenquote", "Relativer Schaden"],
        "code": ["Kostenstelle", "Schadenart", "Schaden"],
        "size": ["Gesamtfläche", "Wasserhöhe", "Total Monate"],
        "later": ["Erfassungsdatum", "Änderungsdatum", "Datum", "Meldedatum"],
    },
]  # fmt: skip


def decoy(kind, days, rng):
    n = len(days)
    forms = {
        "count": [1 + rng.poisson(2, n), np.ceil(rng.lognormal(1, 1.3, n)), rng.geometric(0.02, n)],
        "ratio": [rng.beta(1, 6, n).round(4), rng.uniform(0, 100, n).round(1)],
        "code": [rng.choice(rng.integers(1000, 9999, 6), n), 70_000 + np.arange(n), rng.integers(1, 9, n)],
        "size": [rng.integers(1, 37, n), rng.lognormal(5, 0.5, n).round(), rng.uniform(20, 400, n).round(1)],
        "later": [days + pd.to_timedelta(rng.integers(500, size=n), unit="D"), [pd.Timestamp("2024-02-01")] * n],
    }[kind]
    return forms[rng.integers(len(forms))]


def listing_among_decoys(seed):
    rng = np.random.default_rng(seed)
    headers, n = HEADERS[seed % len(HEADERS)], int(rng.choice([30, 80, 400]))
    days = pd.Timestamp("2018-01-01") + pd.to_timedelta(np.sort(rng.integers(365 * 5, size=n)), unit="D")
    laws = [rng.lognormal(9, 1.5, n).round(2), rng.lognormal(8, 1, n).round(), (5e5 * (1 + rng.pareto(2, n))).round()]
    amounts = laws[rng.integers(len(laws))]
    columns = {str(rng.choice(headers["amount"])): amounts, str(rng.choice(headers["date"])): days}
    for kind in rng.choice(["count", "ratio", "code", "size", "later"], rng.integers(2, 6)):
        columns.setdefault(str(rng.choice(headers[kind])), decoy(kind, days, rng))
    return pd.DataFrame(columns)[rng.permutation(list(columns))], amounts, days


def test_a_reading_is_right_or_a_question_and_mostly_right():
    questions = []
    for seed in range(LISTINGS):
        frame, amounts, days = listing_among_decoys(seed)
        try:
            table = evt.read_claims(frame).table
        except evt.InputError as error:
            assert "claims.columns." in str(error), (seed, list(frame))
            questions.append(str(error))
            continue
        assert table["amount"].tolist() == pytest.approx(amounts) and list(table["date"]) == list(days), (
            seed,
            list(frame),
        )
    assert len(questions) <= 0.1 * LISTINGS, questions[:10]
