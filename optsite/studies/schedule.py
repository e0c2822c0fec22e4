"""When a study runs: a five-field cron expression, read on the wall clock of a time zone."""

from __future__ import annotations

import zoneinfo
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import islice

from cronsim import CronSim, CronSimError

from solvers.core.errors import InputError, quoted, unknown_name

PRESETS = {
    "0 6 * * 1-5": "Every weekday at 06:00",
    "0 6 * * *": "Every day at 06:00",
    "0 6 * * 1": "Every Monday at 06:00",
    "0 6 1 * *": "On the first of each month at 06:00",
    "0 * * * *": "Every hour",
}
LONGEST_EXPRESSION = 200
MOMENT_FORMAT = "%a %d %b %Y, %H:%M %Z"
_MINUTE = timedelta(minutes=1)


@cache
def zone_names() -> tuple[str, ...]:
    return tuple(sorted(zoneinfo.available_timezones() - {"localtime", "Factory"}))


@dataclass(frozen=True)
class Schedule:
    cron: str
    zone: str

    @classmethod
    def parse(cls, cron: str, zone: str) -> Schedule:
        """A schedule in its usual spelling, or an InputError that names the part at fault."""
        spelled = {name.lower(): name for name in zone_names()}.get(zone.strip().lower())
        if spelled is None:
            raise InputError(unknown_name("time zone", zone, zone_names()), parameter="timezone")
        schedule = cls(" ".join(cron.split()), spelled)
        if reason := schedule._fault():
            raise InputError(f"the schedule {quoted(cron)} {reason}", parameter="schedule")
        return schedule

    @property
    def words(self) -> str:
        return PRESETS.get(self.cron) or CronSim(self.cron, datetime(2000, 1, 1)).explain()

    def slots(self, after: datetime) -> Iterator[datetime]:
        """The moments to run, in UTC. Each time on the wall clock counts once.

        A time that the clock repeats runs when it first comes. Times that it skips run as one,
        at the moment of the jump.
        """
        for wall in CronSim(self.cron, self._wall(after)):
            moment = self._moment(wall)
            if moment > after:
                yield moment
                after = moment

    def upcoming(self, after: datetime, count: int = 5) -> list[datetime]:
        """The next runs, in the schedule's own zone."""
        zone = zoneinfo.ZoneInfo(self.zone)
        return [slot.astimezone(zone) for slot in islice(self.slots(after), count)]

    def _fault(self) -> str | None:
        if len(self.cron.split()) != 5 or len(self.cron) > LONGEST_EXPRESSION:
            return "needs five fields: minute, hour, day of month, month, day of week"
        try:
            first = next(self.slots(datetime.now(UTC)), None)
        except (CronSimError, ValueError) as error:
            return f"is not valid: {str(error).lower()}"
        return None if first else "never comes round"

    def _wall(self, moment: datetime) -> datetime:
        return moment.astimezone(zoneinfo.ZoneInfo(self.zone)).replace(tzinfo=None, fold=0)

    def _moment(self, wall: datetime) -> datetime:
        while True:
            moment = wall.replace(tzinfo=zoneinfo.ZoneInfo(self.zone), fold=0).astimezone(UTC)
            if self._wall(moment) == wall:
                return moment
            wall += _MINUTE
