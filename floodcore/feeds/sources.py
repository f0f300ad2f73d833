"""The reader for each kind of feed, and one reading of it whose every failure ends in words."""

from urllib.parse import quote, quote_plus

from floodcore.feeds import config
from floodcore.feeds.batch import Batch, FeedError, Source, Wanted, unforeseen
from floodcore.feeds.environment_agency import EnvironmentAgency
from floodcore.feeds.folder import Folder
from floodcore.feeds.sensorthings import SensorThings
from floodcore.feeds.tables import TableAtAddress
from floodcore.feeds.usgs import Usgs
from floodcore.scenario import Scenario

_LONGEST_LINE = 400


def source_of(feed: config.Feed, scenario: Scenario, *, is_patient: bool = True) -> Source:
    """``is_patient`` is for a source that will be read again, and so can wait for a file to be finished."""
    match feed:
        case config.FolderFeed():
            return Folder(feed, scenario, is_patient=is_patient)
        case config.TableFeed():
            return TableAtAddress(feed, scenario)
        case config.SensorThingsFeed():
            return SensorThings(feed, scenario)
        case config.UsgsFeed():
            return Usgs(feed, scenario)
        case config.EnvironmentAgencyFeed():
            return EnvironmentAgency(feed, scenario)
    raise TypeError(type(feed))


def fit_to_show(feed: config.Feed, line: str) -> str:
    """A line may quote a reply, which may be of any length, and may echo the key or the address."""
    if isinstance(feed, config.WebFeed):
        query = feed.url.partition("?")[2].split("&")
        tokens = [value for field in query if len(value := field.partition("=")[2]) >= 8]
        for secret in filter(None, [feed.key, *feed.key.split()[-1:], *tokens]):
            for spelling in (secret, quote(secret, safe=""), quote_plus(secret)):
                line = line.replace(spelling, "(hidden)")
    line = "".join(letter if letter.isprintable() else " " for letter in line[: _LONGEST_LINE + 1])
    return line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}…"


def read_once(feed: config.Feed, source: Source, wanted: Wanted) -> tuple[Batch, FeedError | None]:
    """What came, and the failure that stopped the rest, if any."""
    batch, failure = Batch(), None
    try:
        source.read(wanted, batch)
    except FeedError as error:
        failure = error
    except Exception as error:  # Whatever a reply does to a reader, the feed must be asked again.
        failure = unforeseen(error)
    batch.faults, batch.bad_rows, batch.notes = (
        [fit_to_show(feed, line) for line in dict.fromkeys(lines)]
        for lines in (batch.faults, batch.bad_rows, batch.notes)
    )
    batch.understood = {site: fit_to_show(feed, words) for site, words in batch.understood.items()}
    return batch, failure
