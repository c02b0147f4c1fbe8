"""The feed against a real broker."""

import asyncio

from daq_service.lab import feed as feed_module
from daq_service.lab.feed import Feed
from daq_service.rig.services import Mqtt
from tests.support.brokers import Mosquitto, Subscriber
from tests.support.scripted_rig import Publishing, ScriptedRig
from tests.support.waiting import wait_until


async def test_a_live_rig_whose_meta_went_missing_is_asked_for_again(tmp_path, monkeypatch):
    monkeypatch.setattr(feed_module, "_TIME_FOR_META", 0.2)
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker.port, "none") as client,
        Publishing(client, ScriptedRig()),
    ):
        feed = Feed(Mqtt(url=broker.url))
        running = asyncio.create_task(feed.run())
        await asyncio.to_thread(wait_until, lambda: feed.lab.rigs)
        feed.take("daq/bench/meta", b"")
        assert not feed.lab.rigs
        await asyncio.to_thread(wait_until, lambda: feed.lab.rigs)
        running.cancel()
        await asyncio.wait([running])
