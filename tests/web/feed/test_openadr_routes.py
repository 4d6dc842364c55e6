import pytest
import yaml
from jsonschema import Draft4Validator

GRANT = {"grant_type": "client_credentials"}


def values(event):
    return [interval["payloads"][0]["values"][0] for interval in event["intervals"]]


def sign_in(feed, client_id, secret, grant=GRANT):
    form = grant | {"client_id": client_id, "client_secret": secret}
    return feed.client.post(feed.client.get("/auth/server").json()["tokenURL"], data=form)


def test_a_client_signs_in_with_its_assets_id_and_token(feed):
    by_header = feed.client.post("/auth/token", data=GRANT, auth=("shop", feed.shop))
    for reply in (sign_in(feed, "shop", feed.shop), by_header):
        headers = {"Authorization": f"Bearer {reply.json()['access_token']}"}
        assert values(feed.client.get("/events", headers=headers).json()[0])[0] == 0.895


def test_any_other_sign_in_is_refused_in_oauths_words(feed):
    for secret in ("", feed.revoked, feed.shop):
        reply = sign_in(feed, "car", secret)
        assert (reply.status_code, reply.json()["error"]) == (401, "invalid_client")
    reply = sign_in(feed, "car", feed.car, {"grant_type": "password"})
    assert (reply.status_code, reply.json()["error"]) == (400, "unsupported_grant_type")


def test_each_day_is_an_event_that_can_be_asked_for_by_its_id(feed):
    today, tomorrow = feed.client.get("/events", params={"programID": "flexcast"}).json()
    assert tomorrow["intervalPeriod"] == {"start": "2024-10-26T22:00:00Z", "duration": "PT60M"}
    assert values(today) + values(tomorrow) == pytest.approx([n / 1000 for n in range(-5, 44)])
    assert feed.client.get(f"/events/{tomorrow['id']}").json() == tomorrow
    assert feed.client.get("/events", params={"skip": 1, "limit": 1}).json() == [tomorrow]
    assert feed.client.get("/events", params={"programID": "other"}).json() == []
    assert feed.client.get("/events", params={"limit": 51}).status_code == 400


def test_replies_keep_to_the_standards_schema(feed, shared):
    standard = yaml.safe_load((shared / "formats/openadr3.yaml").read_text("utf-8"))
    replies = {
        "program": feed.client.get("/programs").json()[0],
        "event": feed.client.get("/events").json()[1],
        "clientCredentialResponse": sign_in(feed, "car", feed.car).json(),
        "authError": sign_in(feed, "car", "").json(),
        "authServerInfo": feed.client.get("/auth/server").json(),
        "problem": feed.client.get("/events/none").json(),
    }
    for name, reply in replies.items():
        Draft4Validator(standard | {"$ref": f"#/components/schemas/{name}"}).validate(reply)
