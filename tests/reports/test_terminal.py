from support import gtop_rows

import archipelago as ap
from archipelago.reports.flight_tables import itinerary
from archipelago.reports.rows import table


def test_itinerary_shows_the_dsms_that_matter_and_the_resonance():
    text = table(*itinerary(ap.load("cassini2").decode(gtop_rows("cassini2")[1][0])))
    assert [line.split()[0] for line in text.splitlines()[1:]] == [
        "launch",
        "DSM",
        "flyby",
        "DSM",
        *["flyby"] * 3,
        "arrival",
    ]
    assert "1 orbit in just under 2 venus years" in text
