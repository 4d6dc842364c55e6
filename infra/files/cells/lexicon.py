"""The one table of words: what the names of columns, and labels in cells, mean.

It has English, German, Dutch, French, Spanish, Portuguese, Italian, Danish, Norwegian, Swedish,
Finnish, Estonian, Polish and Czech. Accents and case play no part, and compounds are taken apart,
so "Netzbezug" needs no entry of its own. A word may stand under several meanings.
"""

from enum import StrEnum, auto


class Meaning(StrEnum):
    # Times
    DATE = auto()
    TIME = auto()
    HOUR = auto()
    PERIOD = auto()
    YEAR = auto()
    MONTH = auto()
    MINUTE = auto()
    CALENDAR = auto()
    START = auto()
    END = auto()
    REVISION = auto()
    # Whose values they are
    POINT = auto()
    METER = auto()
    ID = auto()
    # Which way energy flows
    IMPORT = auto()
    USE = auto()
    EXPORT = auto()
    PRODUCTION = auto()
    NET = auto()
    BEHIND_METER = auto()
    STORAGE = auto()
    # Which part of it, and in which form
    TARIFF = auto()
    PHASE = auto()
    ELECTRICITY = auto()
    ENERGY = auto()
    POWER = auto()
    VALUE = auto()
    REGISTER = auto()
    READING = auto()
    # Other quantities
    PRICE = auto()
    IMBALANCE = auto()
    NEIGHBOUR = auto()
    TEMPERATURE = auto()
    IRRADIANCE = auto()
    WIND = auto()
    NOT_OPEN_AIR = auto()
    GAS = auto()
    NOT_ENERGY = auto()
    MAYBE_NOT_ENERGY = auto()
    EXTREME = auto()
    # How good a value is
    QUALITY = auto()
    MEASURED = auto()
    ESTIMATED = auto()
    INVALID = auto()
    NOT = auto()
    NEUTRAL = auto()


WORDS = {
    Meaning.DATE: """date doba day datum tag dag dato päivä päivämäärä pvm jour fecha día data
        giorno kuupäev dzień den""",
    Meaning.TIME: """time časovna čas timestamp datetime ts dt when changed epoch unix zeit
        zeitpunkt zeitstempel uhrzeit tijd tijdstip tid tidspunkt tidpunkt klokkeslæt klokkeslett
        klockslag aika ajankohta aikaleima kellonaika horodate horodatage temps tiempo orario aeg
        czas""",
    Meaning.HOUR: "hour hours hr he stunde uur timme tunti heure hora ora godzina godz hodina",
    Meaning.PERIOD: """period cuarto interval slot position quarter settlement mtu zeitraum
        intervall periode viertelstunde kwartier kvarter jakso pas periodo intervalo intervallo
        quarto periood okres perioda""",
    Meaning.YEAR: "year jahr jaar år vuosi année año ano anno aasta rok leto",
    Meaning.MONTH: "month monat maand måned månad kuukausi kk mois mes mese kuu miesiąc mesec",
    Meaning.MINUTE: "minute minuto minuut minut minuutti",
    Meaning.CALENDAR: "week weekday second seconds woche wochentag",
    Meaning.START: """start starts starting started begin beginning from since beginn anfang von ab
        van vanaf fra från alku alkaen début inicio desde inizio dalle algus od""",
    Meaning.END: """end ends ending ended stop to until till he ende bis eind einde tot til slut
        slutt loppu päättyen fin hasta fim fine alle lõpp do""",
    Meaning.REVISION: """revision publikacji publicación version rev updated modified received
        issued published created inserted ingested exported aktualisiert geändert bijgewerkt
        opdateret""",
    Meaning.POINT: """ean mpan mprn nmi gsrn cups pod pdl prm cpe ppe malo entity zählpunkt
        marktlokation messlokation aansluiting målepunkt mätpunkt anläggning käyttöpaikka""",
    Meaning.METER: """meter metering asset device site sensor household customer client zähler gerät
        måler mätare mittari compteur contador contatore licznik""",
    Meaning.ID: """id identifier name number serial code nr nummer numéro identifiant kennung
        bezeichnung naam navn namn tunnus nombre codice""",
    Meaning.IMPORT: """import prejeta odjem imports imported purchased purchase bought offtake
        delivered drawn taken bezug bezogen bezogene afname levering geleverd uttag uttak køb købt
        kjøp köp köpt osto ostettu soutirage soutirée achat importada importación compra prelievo
        prelievi prelevata acquistata pobór pobrana pobranie odběr""",
    Meaning.USE: """consumption consumed usage use used load demand verbrauch verbraucht last
        lastgang lastgänge verbruik gebruik forbrug forbruk förbrukning användning kulutus
        consommation conso consommée consumo consumi consumida consumata tarbimine zużycie
        spotřeba""",
    Meaning.EXPORT: """export ret ylijäämä oddaja einspeise exports exported feedin feed fed
        injection injected returned return sold surplus einspeisung eingespeist eingespeiste
        überschuss rücklieferung rückspeisung teruglevering teruggeleverd terug injectie invoeding
        eksport solgt salg innmating inmatning såld myynti myyty injectée vente vertido vertida
        excedente excedentes exportada exportación injeção injetada immissione immissioni immessa
        oddanie oddana dodávka přetok""",
    Meaning.PRODUCTION: """production produced generation generated yield pv solar photovoltaic
        erzeugung erzeugt ertrag produktion productie opwek opwekking opbrengst produksjon tuotanto
        produite producción generación generada produção produzione prodotta tootmine produkcja
        výroba""",
    Meaning.NET: "net netto netted saldo netotettu nette neta",
    Meaning.BEHIND_METER: """self autocons selfuse eigenverbrauch eigendeckung direktverbrauch
        autoconsumo autoconsommation egetforbrug""",
    Meaning.STORAGE: """battery charge charged charging discharge discharged batterie speicher
        batterij accu batteri akku batería batteria""",
    Meaning.TARIFF: """tariff rate peak offpeak shoulder day night low high normal tarif ht nt hoch
        nieder nacht tag tarief normaal dal laag hoog piek dag nat natt päivä yö pleines creuses
        tarifa punta llano valle vazio ponta cheias fascia strefa vt""",
    Meaning.PHASE: "phase fase fas vaihe faza fáze",
    Meaning.ELECTRICITY: """electricity electric electrical elec strom elektriciteit stroom el strøm
        sähkö électricité electricidad elettrica""",
    Meaning.ENERGY: """energy energija energie energi energia arbeit vorschub quantity volume menge
        mængde mengde mängd määrä kogus""",
    Meaning.POWER: """power demand leistung vermogen effekt teho puissance potencia potenza moc
        výkon""",
    Meaning.VALUE: """value values state val wert werte waarde værdi verdi värde arvo valeur valor
        valore wartość hodnota""",
    Meaning.REGISTER: """register cumulative cumulated accumulated counter index lifetime
        zählerstand kumuliert meterstand tellerstand målerstand mätarställning mittarilukema
        acumulado""",
    Meaning.READING: """reading readings read total totals meter stand today daily gesamt ablesung
        totaal aflæsning avlesning lukema relevé lectura leitura lettura totale""",
    Meaning.PRICE: """price prices spot dayahead preis prijs pris hinta hind prix precio preço
        prezzo cena""",
    Meaning.IMBALANCE: "imbalance ausgleichsenergie rebap onbalans ubalance ubalanse obalans",
    Meaning.NEIGHBOUR: "neighbour neighbours neighbor neighbors neighbouring anrainer nachbarn",
    Meaning.TEMPERATURE: "temperature temp temperatur temperatuur lämpötila temperatura teplota",
    Meaning.IRRADIANCE: """irradiance irradiation radiation ghi strahlung straling stråling
        strålning säteily rayonnement radiación radiazione""",
    Meaning.WIND: "wind windspeed vind tuuli tuulen vent viento vento wiatr",
    Meaning.NOT_OPEN_AIR: """dew dewpoint soil ground surface sea water indoor inside room feels
        feelslike apparent chill windchill wet gust gusts direction direct diffuse dni dhi tilted
        longwave uv taupunkt boden innen böe richtung dauwpunt daggpunkt kastepiste rosée""",
    Meaning.GAS: "gas gaz erdgas aardgas kaasu gass",
    Meaning.NOT_ENERGY: """cost costs tax vat fee forecast predicted voltage reactive apparent
        humidity co2 emissions kosten betrag prognose spannung blind schein bedrag spanning reactief
        kostnad beløb kustannus coût montant tension réactive coste importe reactiva reativa
        indutiva capacitiva costo reattiva jalova bierna""",
    Meaning.MAYBE_NOT_ENERGY: """water heat current frequency factor wasser wärme warmte vand vann
        vatten varme eau agua acqua""",
    Meaning.EXTREME: "max min maximum minimum peak spitze piek",
    Meaning.QUALITY: """quality status validation flag qualität kwaliteit kvalitet laatu qualité
        statut état calidad estado método obtención qualità stato""",
    Meaning.MEASURED: """measured valid actual real good ok gemessen gültig wahr wahrer gemeten
        gevalideerd målt uppmätt mitattu mesuré réel réelle reale""",
    Meaning.ESTIMATED: """estimated estimate est interpolated substituted substitute calculated
        geschätzt ersatzwert ersatz rechnerisch interpoliert geschat berekend estimeret estimert
        skønnet beregnet stipulert uppskattad beräknad arvioitu estimé estimée estimado estimada
        stimato stimata szacowane""",
    Meaning.INVALID: """missing partial incomplete invalid bad error stuck fehlt fehlend ungültig
        fraglich gestört ontbreekt ontbrekend mangler saknas puuttuu manquant""",
    Meaning.NOT: "not non no false nicht nein kein niet nee geen ikke nej nei inte ei",
    Meaning.NEUTRAL: """the act paikallinen ilman laskutettava billed of in at per by for and is
        into on off with active grid mains mean average avg sum local utc gmt cet cest amount point
        air outdoor outside global horizontal speed shortwave instant market wirk netz aktiv mess
        ablese der die das und ist wurde vom ins im aus luft außen einheits mittel het opname buiten
        actief de du la le en di da del attiva activa ativa rete red rede réseau moyenne registado
        czynna verkko""",
}

COUNTRIES = {
    "AT": "austria österreich oostenrijk autriche østrig",
    "BE": "belgium belgien belgië belgique bélgica belgio",
    "CH": "switzerland schweiz zwitserland suisse svizzera",
    "CZ": "czechia czech tschechien tsjechië",
    "DE": "germany deutschland duitsland allemagne alemania germania tyskland saksa",
    "DK": "denmark dänemark denemarken danemark danmark tanska",
    "EE": "estonia estland eesti viro",
    "ES": "spain spanien spanje espagne españa español spagna",
    "FI": "finland finnland finlande suomi soome",
    "FR": "france frankreich frankrijk francia frankrig",
    "HU": "hungary ungarn hongarije hongrie",
    "IT": "italy italien italië italie italia",
    "LT": "lithuania litauen lietuva leedu",
    "LV": "latvia lettland latvija läti",
    "NL": "netherlands niederlande nederland holland",
    "NO": "norway norwegen noorwegen norvège norge norja",
    "PL": "poland polen pologne polska",
    "PT": "portugal portugués",
    "SE": "sweden schweden zweden suède sverige ruotsi",
    "SI": "slovenia slowenien slovenija",
    "SK": "slovakia slowakei slovensko",
}
"""As tables of prices name them, by the first letters of their zones."""
