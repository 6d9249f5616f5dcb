"""The connection to the broker, made again whenever it is lost."""

import asyncio
import math
import ssl

import aiomqtt

from aureole_daemon.config.telemetry import MqttConfig
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import StatusReader
from aureole_daemon.core.tasks import run_together
from aureole_daemon.telemetry.mqtt.inbox import Inbox
from aureole_daemon.telemetry.mqtt.outbox import Message, Outbox
from aureole_daemon.telemetry.mqtt.topics import Topics
from aureole_drivers.clock import monotonic

_KEEPALIVE_S = 30
_STEADY_AFTER_S = 60.0
_TOO_MANY_BRIEF_LINKS = 3
_ANSWER_WITHIN_S = 15.0
_FAREWELL_WITHIN_S = 3.0
_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 30.0
_MAX_INCOMING = 1000
_EXPLAIN_EVERY_S = 60.0


async def run_mqtt(
    settings: MqttConfig,
    clock: SiteClock,
    feed: Feed,
    logbook: Logbook,
    progress: Progress,
    status: StatusReader,
    inbox: Inbox,
) -> None:
    """Publish and listen until cancelled. It needs real time."""
    topics = Topics.of(settings, status().site)
    outbox = Outbox(
        clock,
        feed,
        progress,
        status,
        topics,
        settings.discovery_prefix if settings.discovery else None,
    )
    link = _Link(logbook, settings, topics, inbox, outbox)
    await run_together(
        outbox.follow_rows(), outbox.follow_status(), link.keep_up(), _explain(logbook, inbox)
    )


async def _explain(logbook: Logbook, inbox: Inbox) -> None:
    """Say once why a topic keeps the roof shut."""
    explained: set[str] = set()
    while True:
        await asyncio.sleep(_EXPLAIN_EVERY_S)
        problems = inbox.problems()
        for topic in problems.keys() - explained:
            logbook.event("mqtt", f"{problems[topic]}.", "warning")
        explained = set(problems)


class _Link:
    def __init__(
        self, logbook: Logbook, settings: MqttConfig, topics: Topics, inbox: Inbox, outbox: Outbox
    ) -> None:
        self._logbook = logbook
        self._settings = settings
        self._topics = topics
        self._inbox = inbox
        self._outbox = outbox
        self._port = settings.port or (8883 if settings.tls else 1883)
        self._broker = f"MQTT broker {settings.host}:{self._port}"
        self._complaints: set[str] = set()
        self._brief_links = 0

    async def keep_up(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            began_s = monotonic()
            try:
                await self._converse()
            except (aiomqtt.MqttError, OSError, UnicodeError) as error:
                _honour_cancellation()
                cause = str(error) or "it does not answer"
                self._complain(f"No link to the {self._broker}: {cause}")
            if self._brief_links >= _TOO_MANY_BRIEF_LINKS:
                self._complain(
                    f"The {self._broker} keeps hanging up: another daemon may have the same "
                    "mqtt.topic_prefix, or the broker may refuse our retained QoS 1 messages."
                )
            if monotonic() - began_s > _STEADY_AFTER_S:
                retry_s = _FIRST_RETRY_S
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _complain(self, message: str) -> None:
        """Once, until a link has held."""
        if message not in self._complaints:
            self._complaints.add(message)
            self._logbook.event("mqtt", message, "warning")

    async def _see_if_it_holds(self) -> None:
        """MQTT 3.1.1 gives no reason for hanging up. A link that flaps must not fill the log."""
        self._brief_links += 1
        if self._brief_links == 1:
            self._logbook.event("mqtt", f"Connected to the {self._broker}.")
        await asyncio.sleep(_STEADY_AFTER_S)
        if self._brief_links > 1:
            self._logbook.event("mqtt", f"The link to the {self._broker} holds again.")
        self._brief_links = 0
        self._complaints.clear()
        await asyncio.Event().wait()

    async def _converse(self) -> None:
        tls = await asyncio.to_thread(_tls_context, self._settings) if self._settings.tls else None
        async with self._client(tls) as client:
            try:
                _honour_cancellation()
                await self._subscribe(client)
                await run_together(
                    self._see_if_it_holds(), self._receive(client), self._send(client)
                )
            finally:
                await self._say_farewell(client)

    async def _say_farewell(self, client: aiomqtt.Client) -> None:
        """A clean disconnect discards the last will, so `offline` is ours to say. All go out at
        once: a slow broker would otherwise get the disconnect and never that word."""
        messages = [*self._outbox.last_words(), self._availability("offline")]
        sending = (_publish(client, message, _FAREWELL_WITHIN_S) for message in messages)
        await asyncio.gather(*sending, return_exceptions=True)

    def _client(self, tls: ssl.SSLContext | None) -> aiomqtt.Client:
        password, will = self._settings.password, self._availability("offline")
        return aiomqtt.Client(
            self._settings.host,
            self._port,
            username=self._settings.username,
            password=password.get_secret_value() if password else None,
            identifier=self._topics.identifier,
            protocol=aiomqtt.ProtocolVersion.V311,
            will=aiomqtt.Will(will.topic, will.payload, qos=1, retain=True),
            keepalive=_KEEPALIVE_S,
            max_queued_incoming_messages=_MAX_INCOMING,
            tls_context=tls,
        )

    def _availability(self, word: str) -> Message:
        return Message(self._topics["availability"], word)

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        for topic in self._inbox.topics:
            async with asyncio.timeout(_ANSWER_WITHIN_S):
                codes = await client.subscribe(topic, qos=1, timeout=math.inf)
            if any(code.is_failure for code in codes if not isinstance(code, int)):
                problem = f"The {self._broker} refuses a subscription to {topic}"
                self._complain(f"{problem}; check its access rules.")

    async def _receive(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            self._inbox.receive(message.topic.value, message.payload, retained=message.retain)

    async def _send(self, client: aiomqtt.Client) -> None:
        for message in [*self._outbox.start_over(), self._availability("online")]:
            await _publish(client, message, _ANSWER_WITHIN_S)
        while True:
            await _publish(client, await self._outbox.take(), _ANSWER_WITHIN_S)


async def _publish(client: aiomqtt.Client, message: Message, within_s: float) -> None:
    async with asyncio.timeout(within_s):
        await client.publish(
            message.topic, message.payload, qos=1, retain=message.retain, timeout=math.inf
        )


def _honour_cancellation() -> None:
    """aiomqtt's timeouts use `wait_for`, which can swallow a cancellation in Python 3.11. So we
    bring our own where we can, and look here after connecting and disconnecting."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError


def _tls_context(settings: MqttConfig) -> ssl.SSLContext:
    """Made for each connection, so that renewed certificates are picked up."""
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        key = "cert_file or key_file"
        if settings.cert_file:
            # Without a password, OpenSSL would ask the terminal for that of an encrypted key.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise OSError(f"cannot load mqtt.{key}: {error.strerror}") from error
    return context
