import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.config.telemetry import MqttConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.telemetry.mqtt.topics import Topics
from tests.support.telemetry import make_config

BROKER = {"host": "127.0.0.1"}


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"mqtt": BROKER | {"topic_prefix": "a/#"}}, "mqtt.topic_prefix: should be one topic"),
        ({"mqtt": BROKER | {"weather_topic": "a\nb"}}, "mqtt.weather_topic: should be one topic"),
        ({"mqtt": BROKER | {"password": "s3cret"}}, "password needs username"),
        ({"mqtt": BROKER | {"ca_file": "ca.pem"}}, "ca_file needs tls"),
        ({"mqtt": BROKER | {"weather_keys": {"wind": "w"}}}, "should be 'time', 'temperature_c'"),
        ({"mqtt": {"host": "mqtt://me:s3cret@127.0.0.1"}}, "host should be a bare name"),
        ({"mqtt": {"host": "127.0.0.1:1883"}}, "with the port in port"),
        ({"alerts": {"urls": ["pigeon://s3cret"]}}, "alerts.urls.0: should be a URL that apprise"),
        ({"alerts": {"report_urls": ["json://[s3cret"]}}, "should be a URL that apprise"),
        ({"alerts": {"heartbeat_url": "file:///s3cret"}}, "should be an http"),
        ({"alerts": {"heartbeat_url": "http://127.0.0.1:s3cret/"}}, "should be an http"),
    ],
)
def test_a_mistake_is_named_without_its_secret(tables, complaint, caplog):
    with pytest.raises(BadInput, match=re.escape(complaint)) as refusal:
        make_config(**tables)
    assert "s3cret" not in str(refusal.value) + caplog.text


def test_secrets_do_not_show_when_the_configuration_is_printed():
    config = make_config(
        mqtt=BROKER | {"username": "me", "password": "s3cret"},
        alerts={"urls": ["json://127.0.0.1/s3cret"], "heartbeat_url": "http://127.0.0.1/s3cret"},
    )
    assert "s3cret" not in repr(config) + config.model_dump_json()


@given(st.text())
def test_any_site_name_makes_one_plain_topic_level(name):
    topics = Topics.of(MqttConfig(**BROKER), name)
    assert re.fullmatch(r"aureole/[\w-]+/tau", topics["tau"])
    assert re.fullmatch("[a-z0-9]{1,23}", topics.identifier)


def test_sites_named_in_any_script_get_topics_and_identifiers_of_their_own():
    names = ["Tromsø", "Troms", "北京 1", "上海 1", "+", "#"]
    topics = [Topics.of(MqttConfig(**BROKER), name) for name in names]
    assert topics[0].prefix == "aureole/tromsø"
    assert len({each.identifier for each in topics}) == len(names)
