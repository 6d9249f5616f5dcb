"""The daemon's common parts with no daemon, for trying one task by itself."""

from types import SimpleNamespace

from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import Status
from aureole_daemon.instrument.supporting.polling import Poller
from aureole_daemon.storage.housekeeping import Housekeeper
from aureole_daemon.storage.recorder import Recorder


class Bench:
    """The test sets the status by hand, as attributes of `shown`."""

    def __init__(
        self, config, clock, data_dir, store, *, recorder=None, flush_every_s=2.0, **shown
    ):
        self.config, self.data_dir, self.store = config, data_dir, store
        self.host_clock, self.clock = clock, SiteClock(clock, config.site.place)
        self.feed, self.progress = Feed(), Progress()
        self.recorder = recorder or Recorder(
            store, data_dir, self.feed, self.progress, flush_every_s=flush_every_s
        )
        self.logbook = Logbook(self.clock, self.recorder.record, self.feed)
        self.shown = SimpleNamespace(site=config.site.name, **shown)
        self.housekeeper = Housekeeper(
            config.storage, data_dir, store, self.recorder, self.logbook, self.progress
        )

    def status(self):
        return Status(**vars(self.shown), alarms=self.logbook.alarms)

    def is_day(self):
        return self.status().state == "day"

    def poller(self, feed):
        return Poller(self.clock, self.store, self.recorder, self.logbook, feed)
