"""Times and durations written as programs and people write them, with no code of the reader's."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

DAY = 86_400
# Each format's resolution in seconds. These are all read without an option, on a long enough log.
DATED = {
    "%Y-%m-%d %H:%M:%S": 1,
    "%Y-%m-%dT%H:%M:%S.%f": 1e-6,
    "%Y-%m-%d %H:%M:%S,%f": 1e-6,
    "%Y/%m/%d %H:%M": 60,
    "%Y.%m.%d. %H:%M:%S": 1,
    "%Y-%m-%d %H-%M-%S": 1,
    "%Y-%m-%d_%H-%M-%S": 1,
    "%Y-%m-%d-%H-%M-%S": 1,
    "%Y-%m-%d-%H.%M.%S.%f": 1e-6,
    "%Y_%m_%d_%H_%M_%S": 1,
    "%Y-%m-%d %H-%M": 60,
    "%Y-%m-%d %H%M": 60,
    "%Y-%m-%d %H%M%S": 1,
    "%Y-%m-%d %Hh%M": 60,
    "%Y-%m-%d %H": 3600,
    "%Y-%m-%d": DAY,
    "%Y%m%d": DAY,
    "%d%m%Y": DAY,
    "%Y%m%d%H%M": 60,
    "%Y%m%d%H%M%S": 1,
    "%Y%m%d%H%M%S%f": 1e-6,
    "%Y%m%d%H%M%S.%f": 1e-6,
    "%m%d%Y%H%M%S": 1,
    "%Y%m%dT%H%M%S": 1,
    "%Y%m%d_%H%M%S": 1,
    "%Y%m%d-%H%M%S": 1,
    "%Y%m%d-%H:%M:%S.%f": 1e-6,
    "%Y%m%d %H:%M:%S": 1,
    "%d/%m/%Y %H:%M:%S": 1,
    "%d.%m.%Y %H.%M.%S": 1,
    "%d.%m.%Y, %H:%M": 60,
    "%d-%m-%Y %H:%M": 60,
    "%-d. %-m. %Y %-H:%M:%S": 1,
    "%m/%d/%Y %I:%M:%S %p": 1,
    "%-m/%-d/%Y, %-I:%M:%S %p": 1,
    "%-m/%-d/%y %-H:%M": 60,
    "%d-%b-%y %I.%M.%S.%f %p": 1e-6,
    "%d-%b-%Y %H:%M:%S": 1,
    "%d%b%Y:%H:%M:%S": 1,
    "%d %B %Y %H:%M": 60,
    "%b %d %Y %-I:%M%p": 60,
    "%b %-d, %Y @ %H:%M:%S.%f": 1e-6,
    "%B %-d, %Y at %-I:%M %p": 60,
    "%A, %B %-d, %Y %-I:%M:%S %p": 1,
    "%a %b %e %H:%M:%S %Y": 1,
    "%Y-%b-%d %H:%M:%S": 1,
    "%a %d %b %H:%M:%S UTC %Y": 1,
    "%Y-%m-%d %a %H:%M": 60,
    "%a %d/%m/%Y %H:%M": 60,
    "%H:%M, %d %B %Y (UTC)": 60,
    "%Y:%m:%d %H:%M:%S": 1,
    "%d.%m.%Y %H:%M Uhr": 60,
    "%H:%M:%S %d/%m/%Y": 1,
    "%-I:%M %p, %b %-d, %Y": 60,
    "%Y年%-m月%-d日 %H:%M:%S": 1,
    "%Y年%m月%d日 %H時%M分%S秒": 1,
}
ZONED = {
    "%Y-%m-%dT%H:%M:%S%z": 1,
    "%Y-%m-%d %H:%M:%S.%f %z": 1e-6,
    "%Y%m%dT%H%M%S%z": 1,
    "%Y-%m-%d %H-%M-%S%z": 1,
    "%Y-%m-%d %H:%M:%S %z %Z": 1,
    "%d/%b/%Y:%H:%M:%S %z": 1,
    "%a, %d %b %Y %H:%M:%S %z": 1,
    "%a %b %d %Y %H:%M:%S GMT%z (Local Time)": 1,
    "%m/%d/%Y %I:%M %p %z": 60,
}
# These may need --time-format, which must then read them.
ODD = {
    "%y%m%d%H%M%S": 1,
    "%y%m%d%H%M": 60,
    "%y%m%d": DAY,
    "%d%m%y": DAY,
    "%Y%m%d%H": 3600,
    "%y/%m/%d %H:%M": 60,
    "%d.%m.%y %H:%M:%S": 1,
    "%Y-%j %H:%M:%S": 1,
    "%G-W%V-%u %H:%M": 60,
    "%Y week %W %a %H:%M": 60,
    "%Y week %U day %w %H:%M": 60,
    "at %H.%M on %d/%m in %Y": 60,
    "log-%Y%m%d-%H%M%S.txt": 1,
    "20%y-%m-%d 100%% %H:%M": 60,
}
CLOCKS = {
    "%H:%M:%S": 1,
    "%-H:%M:%S.%f": 1e-6,
    "%H:%M": 60,
    "%-I:%M:%S %p": 1,
    "%H%M%S": 1,
    "%H%M%S.%f": 1e-6,
    "%H%M": 60,
    "%H.%M.%S": 1,
    "%b %e %H:%M:%S": 1,
    "%m-%d %H:%M:%S.%f": 1e-6,
}
ZONES = ["UTC", "America/New_York", "Europe/Berlin", "Asia/Kathmandu", "Australia/Adelaide"]


def written(microseconds, format, zone="UTC"):
    start = datetime(1970, 1, 1, tzinfo=UTC)
    moments = (start + timedelta(microseconds=int(x)) for x in microseconds)
    return [moment.astimezone(ZoneInfo(zone)).strftime(format) for moment in moments]


def _parts(seconds):
    minutes, second = divmod(seconds, 60)
    hours, minute = divmod(minutes, 60)
    return (*divmod(hours, 24), minute, second)


def _words(seconds, names, between):
    parts = [f"{x}{name}" for x, name in zip(_parts(seconds), names, strict=True) if x]
    return between.join(parts) or f"0{names[-1]}"


def _iso(seconds):
    days, rest = divmod(seconds, DAY)
    return "P" + f"{days}D" * (days > 0) + "T" + _words(rest, "DHMS", "")


def _with_days(mark):
    def write(seconds):
        days, hour, minute, second = _parts(seconds)
        return f"{days}{mark}" * (days > 0) + f"{hour:02}:{minute:02}:{second:02}"

    return write


# Each takes whole seconds.
DURATIONS = {
    "Python": lambda x: str(timedelta(seconds=x)),
    "pandas": lambda x: str(pd.Timedelta(seconds=x)),
    "pandas, ISO": lambda x: pd.Timedelta(seconds=x).isoformat(),
    "ISO": _iso,
    ".NET": _with_days("."),
    "Slurm": _with_days("-"),
    "Oracle": lambda x: "+{:02} {:02}:{:02}:{:02}.000000".format(*_parts(x)),
    "spreadsheet": lambda x: f"{x // 3600}:{x // 60 % 60:02}:{x % 60:02}",
    "stopwatch": lambda x: f"{x // 60}:{x % 60:02}.0",
    "Go": lambda x: f"{x // 3600}h" * (x >= 3600) + f"{x // 60 % 60}m" * (x >= 60) + f"{x % 60}s",
    "short words": lambda x: _words(x, ["d", "h", "min", "s"], " "),
    "long words": lambda x: _words(x, [" days", " hours", " minutes", " seconds"], ", "),
    "PostgreSQL": lambda x: "@ " + _words(x, [" day", " hour", " mins", " secs"], " "),
    "milliseconds": lambda x: f"{1000 * x}ms",
    "minutes": lambda x: f"{x / 60!r} min",
    "decimal comma": lambda x: f"{x},0 s",
}
