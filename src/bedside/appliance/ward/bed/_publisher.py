"""The bed on the ward, as the supervisor sees it. No method but `close` waits for network or disk."""

import math
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from msgspec.structs import replace

from bedside.appliance.commands import Command
from bedside.appliance.events import Annunciation, Event, Status
from bedside.appliance.storage.memory import Memory
from bedside.appliance.storage.recording import RecordingBrowser
from bedside.appliance.ward.bed._admission import NOT_PRIVATE
from bedside.appliance.ward.bed._connection import Connection
from bedside.appliance.ward.bed._disclosure import Disclosure
from bedside.appliance.ward.bed._mailbox import Mailbox
from bedside.appliance.ward.bed._outbox import Outbox
from bedside.appliance.ward.bed._remote import Remote, Verdict
from bedside.appliance.ward.bed._reports import Reports, offline_status
from bedside.appliance.ward.bed._sender import Sender
from bedside.appliance.ward.bed._setup import WardSetup
from bedside.appliance.ward.bed._st import st_state
from bedside.appliance.ward.link import make_client, parse_url, why_unreachable
from bedside.appliance.ward.messages import (
    BedAlarms,
    BedEvent,
    BedStatus,
    BedVitals,
    FetchEvents,
    FetchHistory,
    FetchIdentity,
    FetchQt,
    FetchSt,
    FetchStrip,
    Reply,
)
from bedside.drivers.source import SourceInfo

LINK_DOWN_AFTER_S = 4.0  # a broker's restart or a change of access point is no alarm


class Publisher:
    """Raises BedsideError for a bad URL or unusable credentials. With no `unit`, each run is a new one."""

    def __init__(
        self,
        setup: WardSetup,
        info: SourceInfo,
        wall_clock: Callable[[], float] = time.time,
        *,
        unit: str | None = None,
        recording: RecordingBrowser | None = None,
    ) -> None:
        address, name = parse_url(setup.broker), setup.name
        make_client(setup.broker, setup.credentials)
        self.unit, self.run = unit or secrets.token_hex(4), secrets.token_hex(4)
        will = replace(offline_status(self.unit, self.run, info), records=recording is not None)
        self._private_link = address.is_private
        will = replace(will, private_link=self._private_link)
        self._reports = Reports(will, info, name, remote_control=setup.remote_control)
        self._remote = Remote(
            self.unit, self.run, setup.limits, enabled=setup.remote_control, private_link=self._private_link
        )
        self._wall_clock = wall_clock
        self._mailbox = Mailbox()
        self._outbox = Outbox(setup.data_dir, name, self._mailbox.ring, demo=info.demo)
        self._disclosure = Disclosure(self.unit, self.run, self._mailbox, recording)
        self._obeyed: Verdict | None = None
        self._down_since: float | None = None

        def connect() -> Connection:
            # Nobody can guess this id and so take the connection over, and a cloned card has its own.
            client = make_client(setup.broker, setup.credentials, f"bed{self.unit}{self.run}")
            return Connection(client, address, name, will, self._mailbox, self._outbox)

        self._sender = Sender(connect, self._mailbox.ring, why_unreachable(address))

    @property
    def problem(self) -> str | None:
        """Why the link is down at this moment."""
        return self._sender.problem

    @property
    def storage_fault(self) -> str | None:
        """What to check about the outbox."""
        return self._outbox.fault

    def fault(self, now: float) -> str | None:
        """What to check, once the link has been down for long enough to be an alarm.

        It also restarts a thread that has died or hangs, which is an alarm at once.
        """
        self._sender.watch()
        if (problem := self.problem) is None:
            self._down_since = None
            return None
        if self._sender.failed:
            self._down_since = -math.inf
        elif self._down_since is None:
            self._down_since = now
        return problem if now >= self._down_since + LINK_DOWN_AFTER_S else None

    def take(self, events: Sequence[Event], now: float) -> None:
        try:
            self._take(events, now)
        except Exception as error:  # nothing on the ward is worth the bed's own alarms
            self._sender.restart(error)
            for event in events:  # or the new connection would send the old state as the present one
                if isinstance(event, Status | Annunciation):
                    with suppress(Exception):
                        self._take([event], now)

    def request(self, memory: Memory, now: float) -> Command | None:
        """Serve one command at most. Apply what this returns, and `take` those events next."""
        try:
            return self._request(memory, now)
        except Exception as error:
            self._sender.restart(error)
            return None

    def close(self) -> None:
        """Send what is left and say goodbye, if the broker is quick about it."""
        self._disclosure.close()
        self._sender.close()
        self._outbox.close()
        self._mailbox.close()

    def _take(self, events: Sequence[Event], now: float) -> None:
        mailbox, obeyed, self._obeyed = self._mailbox, self._obeyed, None
        report = None
        for report in self._reports.of(events, self._wall_clock(), obeyed.by if obeyed else None):
            if isinstance(report, BedStatus):
                if mailbox.status and mailbox.status.admission != report.admission:
                    mailbox.live.clear()
                    mailbox.replies.clear()
                mailbox.status = report
            elif isinstance(report, BedAlarms):
                mailbox.alarms = report
            elif isinstance(report, BedEvent):
                self._remote.note_event(report)
                self._outbox.add(report)
            else:
                mailbox.live.append(report)
                if isinstance(report, BedVitals):
                    self._remote.note_vitals(report.t, now)
        if obeyed:
            reply = replace(obeyed.reply, admission=self._reports.admission)
            mailbox.replies.append(self._reports.with_identity(reply) if obeyed.names else reply)
        if report or obeyed:
            mailbox.ring()

    def _request(self, memory: Memory, now: float) -> Command | None:
        if not self._mailbox.commands or not self._remote.is_new(command := self._mailbox.commands.popleft()):
            return None
        admission = self._reports.admission
        if isinstance(command, FetchEvents):
            events, cursor = self._outbox.after(command.after)
            self._answer(replace(self._remote.reply(command, admission), events=tuple(events), cursor=cursor))
        elif isinstance(command, FetchHistory | FetchStrip):
            self._answer(self._remote.show(command, memory, admission))
        elif isinstance(command, FetchIdentity):
            reply = self._remote.reply(command, admission, None if self._private_link else NOT_PRIVATE)
            self._answer(self._reports.with_identity(reply) if reply.ok else reply)
        elif isinstance(command, FetchQt):
            self._answer(self._remote.show_qt(command, memory, admission))
        elif isinstance(command, FetchSt):
            self._answer(replace(self._remote.reply(command, admission), st=st_state(memory)))
        elif (verdict := self._remote.judge(command, memory, admission, now)).command is None:
            self._answer(verdict.reply)
        else:
            self._obeyed = verdict
            return verdict.command
        return None

    def _answer(self, reply: Reply) -> None:
        self._mailbox.replies.append(reply)
        self._mailbox.ring()
