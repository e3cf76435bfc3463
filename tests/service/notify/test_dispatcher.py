"""To a real SMTP server and real webhooks."""

import hashlib
import hmac
import signal

from tests.support.files import (
    FAULTED,
    HEALTHY,
    MAY_4_S,
    example_plant,
    messages,
    run,
)
from tests.support.mail import MailServer
from tests.support.servers import Webhook, wait_for

SECRET = "0123456789abcdef"


def test_mail_arrives_with_its_report_after_the_server_was_down(service):
    mailbox = MailServer()
    plant = example_plant(f'[notify.mail]\nurl = "{mailbox.url()}"\n')
    service.start(plant.replace("Example plant", r"Plant\r\nBcc: <b>x@plant.example"))
    assert (
        run(
            "simulate",
            "record",
            service.incoming / "t.cff",
            "--config",
            service.folder / "plant.toml",
        ).returncode
        == 0
    )

    def delivery():
        events = service.items("events")
        return events and service.http.get("/api/v1/events/1").json()["deliveries"][0]["state"]

    wait_for(lambda: delivery() == "retrying")
    service.stop(signal.SIGKILL)
    with mailbox.start():
        service.start()
        wait_for(lambda: delivery() == "delivered")
    (mail,) = mailbox.mail
    assert (mail["Subject"], mail["Bcc"]) == (
        "TEST: Plant Bcc: <b>x@plant.example: G1 stator ground fault",
        None,
    )
    assert "G1: TEST: Stator ground fault, phase A, 50" in mail.get_body(("plain",)).get_content()
    (report,) = mail.iter_attachments()
    html = report.get_payload(decode=True).decode()
    assert (html.count("<svg"), "<b>x@" in html, "&lt;b&gt;x@" in html) == (5, False, True)


def test_routes_and_the_signed_webhook(service, webhook):
    with Webhook() as elsewhere, Webhook() as signed:
        other_unit = (
            "[units.G2]\nrated_kv = 20\nrated_mva = 9\nfrequency_hz = 50\n"
            "grounding.resistance_ohm = 9\n"
        )
        service.start(
            example_plant(
                other_unit + webhook.section + 'units = ["G1"]\nmin_priority = "critical"\n'
                + elsewhere.section.replace("crew", "other") + 'units = ["G2"]\n'
                + signed.section.replace("crew", "signed").replace("json:", "http:")
                + f'secret = "{SECRET}"\n'
            )
        )  # fmt: skip
        service.post(
            messages(MAY_4_S, HEALTHY | {"G1.R20": 0, "G1.X20": 0}, 9)
            + messages(MAY_4_S + 9, FAULTED, 9)
        )
        wait_for(lambda: len(signed.received) == 2 and webhook.received)
        service.stop()
    first_line, next_step, link, *_ = webhook.received[0]["message"].splitlines()
    assert first_line == "G1: Stator ground fault, 50 % from the neutral (48 to 52 %), 500 Ω"
    assert (next_step[:5], link) == ("Next:", f"{service.url}/#/event/2")
    assert (len(webhook.received), elsewhere.received) == (1, [])
    (headers, body), document = signed.raw[0], signed.received[0]
    signature = hmac.new(
        SECRET.encode(), f"{headers['X-Statorwatch-Timestamp']}.".encode() + body, hashlib.sha256
    )
    assert headers["X-Statorwatch-Signature"] == f"sha256={signature.hexdigest()}"
    assert "general" in document["event"]["finding"]["methods"]


def test_a_flood_is_one_message_led_by_its_worst(service, webhook):
    service.start(example_plant(webhook.section))
    lost = HEALTHY | {"G1.R20": 0, "G1.X20": 0}
    flapping = [
        m
        for n in range(7)
        for m in messages(MAY_4_S + 90 * n, lost, 9)
        + messages(MAY_4_S + 90 * n + 9, HEALTHY, 27, 3)
    ]
    service.post(flapping + messages(MAY_4_S + 630, FAULTED, 9))
    wait_for(lambda: 'alerts_waiting{target="crew"} 0.0' in service.http.get("/metrics").text)
    (alert,) = webhook.received
    assert alert["message"].splitlines()[0].endswith("500 Ω (and 7 more alarms)")
    assert service.http.get("/api/v1/events/3").json()["deliveries"][0]["folded"]
