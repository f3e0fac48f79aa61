"""Subscriptions through Geopera's client, and their signatures through the standardwebhooks package."""

import pytest
from geopera import AuthenticatedClient, models
from geopera.api.operations import event_subscriptions_create, event_subscriptions_test
from standardwebhooks import Webhook, WebhookVerificationError


def test_a_signature_holds_for_its_body_and_its_secret_alone(tenant, receiver):
    client = AuthenticatedClient(base_url=tenant.url, token=tenant.token)

    def subscribe(event_type):
        body = models.CreateSubscriptionInput(event_type=event_type, endpoint_url=receiver.url)
        return event_subscriptions_create.sync(client=client, body=body)

    own, other = subscribe("link.created"), subscribe("link.locked")
    link = tenant.op("share.link.create", **tenant.link_input, label="Süd 字")
    body, headers = receiver.events.get(timeout=60)
    event = Webhook(own["secret"]).verify(body, headers)
    assert (event["type"], event["data"]["link_id"], event["data"]["label"]) == ("link.created", link["id"], "Süd 字")
    for secret, signed in ((other["secret"], body), (own["secret"], body + b" ")):
        with pytest.raises(WebhookVerificationError):
            Webhook(secret).verify(signed, headers)

    tested = event_subscriptions_test.sync(client=client, body=models.TestSubscriptionInput(subscription_id=other.id))
    body, headers = receiver.events.get(timeout=60)
    assert (tested.delivered, tested.http_status, tested.event_id) == (True, 204, headers["webhook-id"])
    assert Webhook(other["secret"]).verify(body, headers)["type"] == tested.event_type
