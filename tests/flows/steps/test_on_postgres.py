from flexcast.actions.erase import erase_asset
from flexcast.actions.pause import pause, resume
from flexcast.actions.resend import resend_letters
from flexcast.flows.steps import refitting
from flexcast.flows.steps.correcting import correct_prices
from flexcast.flows.steps.envelope_publishing import publish_envelopes
from flexcast.flows.steps.fallback import cover_with_flat_prices
from tests.trading import (
    DAY,
    EVE,
    alert_kinds,
    during,
    published,
    send_day,
    send_history,
    settle,
    trade,
)


def test_a_whole_day_on_postgresql_equals_one_on_sqlite(new_project, postgres, fleet):
    def whole_day(project):
        refitting.refit_models(project, refitting.modelled_assets(project), EVE)
        reports = [trade(project), publish_envelopes(project, DAY, replace=True)]
        project.log.publish("readings", [(b"pump", b"{broken"), (b"store", b"{broken")])
        send_day(project, "readings", "kwh", range(900, 924), asset_id="pump")
        reports += [correct_prices(project, during(9, 2)), pause(project, "pump", "", during(12))]
        reports += [
            resume(project, "pump", during(14)),
            cover_with_flat_prices(project, during(17)),
        ]
        reports += [settle(project), settle(project), erase_asset(project, "store")]
        reports += [resend_letters(project, None, None), alert_kinds(project)]
        return reports, [published(project, topic) for topic in ("bids", "signals", "envelopes")]

    project = new_project(database=postgres)
    send_history(project, DAY)
    assert whole_day(project) == whole_day(fleet)
