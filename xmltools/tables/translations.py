"""The words for a period, and each column's header in an Italian or a Spanish template."""

from xmltools.periods import Resolution

ENGLISH_PERIODS = {
    **dict.fromkeys(("hour", "hours", "h", "fh", "hourending", "he"), Resolution.HOUR),
    **dict.fromkeys(("quarter", "quarters", "quarterhour", "qh", "q"), Resolution.QUARTER),
}
LOCAL_PERIODS = {
    **dict.fromkeys(("ora", "ore", "hora", "horas"), Resolution.HOUR),
    **dict.fromkeys(("quarto", "quartodora", "quarti"), Resolution.QUARTER),
    **dict.fromkeys(("cuarto", "cuartodehora", "cuartohorario"), Resolution.QUARTER),
}
PERIOD_WORDS = {
    **ENGLISH_PERIODS,
    **LOCAL_PERIODS,
    **dict.fromkeys(("hourly", "oraria", "horaria", "60min", "pt60m", "pt1h"), Resolution.HOUR),
    **dict.fromkeys(("quartoraria", "cuartohoraria", "15min", "pt15m"), Resolution.QUARTER),
}
# The headers of a column of clock times, and whether each says that they are starts or ends.
ENGLISH_TIMES = {
    **dict.fromkeys(("time", "clocktime"), None),
    **dict.fromkeys(("starttime", "timefrom", "from"), "start"),
    **dict.fromkeys(("endtime", "timeto", "to"), "end"),
}
LOCAL_TIMES = {
    **dict.fromkeys(("orario", "horario"), None),
    **dict.fromkeys(("orainizio", "dalle", "horainicio", "horadeinicio", "desde"), "start"),
    **dict.fromkeys(("orafine", "alle", "horafin", "horadefin", "hasta"), "end"),
}

# A column that only one market has may give its own, as Column.translations.
_ITALIAN_AND_SPANISH = {
    "acer_code": ("Codice ACER", "Código ACER"),
    "amount": ("Importo", "Importe"),
    "asset": ("Impianto", "Instalación"),
    "asset_eic": ("EIC impianto", "EIC de la instalación"),
    "available": ("Capacità disponibile", "Capacidad disponible"),
    "balancing_zone": ("Zona di bilanciamento", "Zona de balance"),
    "bic": ("Codice BIC", "Código BIC"),
    "client_order_id": ("Riferimento", "Referencia"),
    "contract_id": ("Contratto", "Contrato"),
    "counterparty": ("Controparte", "Contraparte"),
    "delivery_start": ("Inizio consegna", "Inicio de entrega"),
    "delta_price": ("Delta prezzo", "Delta precio"),
    "direction": ("Direzione", "Sentido"),
    "event_type": ("Tipo di evento", "Tipo de evento"),
    "execution": ("Esecuzione", "Ejecución"),
    "expiry": ("Scadenza", "Caducidad"),
    "flow_date": ("Data di flusso", "Fecha de entrega"),
    "gln": ("Codice GLN", "Código GLN"),
    "hidden_quantity": ("Quantità nascosta", "Cantidad oculta"),
    "interval": ("Periodo", "Periodo"),
    "lei": ("Codice LEI", "Código LEI"),
    "match_id": ("ID abbinamento", "ID casación"),
    "mode": ("Modalità", "Modo"),
    "note": ("Nota", "Nota"),
    "notes": ("Note", "Notas"),
    "offer_id": ("ID offerta", "ID oferta"),
    "operation": ("Operazione", "Operación"),
    "operator": ("Operatore", "Operador"),
    "otc_code": ("Codice OTC", "Código OTC"),
    "other_participants": ("Altri partecipanti", "Otros agentes"),
    "participant": ("Partecipante", "Agente"),
    "participant_eic": ("EIC partecipante", "EIC del agente"),
    "price": ("Prezzo", "Precio"),
    "product": ("Prodotto", "Producto"),
    "published": ("Pubblicazione", "Publicación"),
    "quantity": ("Quantità", "Cantidad"),
    "reason": ("Motivo", "Motivo"),
    "remarks": ("Osservazioni", "Observaciones"),
    "resolution": ("Risoluzione", "Resolución"),
    "side": ("Acquisto/vendita", "Compra/venta"),
    "start": ("Inizio", "Inicio"),
    "status": ("Stato", "Estado"),
    "stop": ("Data di fine", "Fin"),
    "technical": ("Capacità tecnica", "Capacidad técnica"),
    "thread": ("Evento", "Hilo"),
    "trading_date": ("Data di negoziazione", "Fecha de negociación"),
    "unavailability": ("Tipo di indisponibilità", "Tipo de indisponibilidad"),
    "unavailable": ("Capacità indisponibile", "Capacidad indisponible"),
    "unit": ("Unità", "Unidad"),
    "version": ("Versione", "Versión"),
    "zone": ("Zona", "Zona"),
}
TRANSLATIONS = {
    name: {"it": italian, "es": spanish}
    for name, (italian, spanish) in _ITALIAN_AND_SPANISH.items()
}
