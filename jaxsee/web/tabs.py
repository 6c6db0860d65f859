"""What each tab of a browser has entered. It is kept in memory only, and outlasts a reload."""

import collections
import dataclasses

from nicegui import Client

from jaxsee.web import examples, limits
from jaxsee.web.beam_log import BeamLog
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.values import Values


@dataclasses.dataclass
class Tab:
    mission: MissionDraft = dataclasses.field(default_factory=examples.mission)
    test_data: Values = dataclasses.field(default_factory=examples.test_data)
    environment: Values = dataclasses.field(default_factory=examples.environment)
    memory: Values = dataclasses.field(default_factory=examples.memory)
    logic: Values = dataclasses.field(default_factory=examples.logic)
    beam_log: BeamLog | None = None


def _open_tabs() -> set[str | None]:
    return {client.tab_id for client in Client.instances.values()}


class Tabs:
    """Beyond the limit, the closed tab that was used longest ago is forgotten."""

    def __init__(self) -> None:
        self._tabs: collections.OrderedDict[str, Tab] = collections.OrderedDict()

    def of(self, client: Client) -> Tab:
        key = client.tab_id or client.id
        if key not in self._tabs:
            self._tabs[key] = Tab()
        self._tabs.move_to_end(key)
        still_open = _open_tabs()
        closed = [one for one in self._tabs if one not in still_open and one != key]
        for one in closed[: max(len(self._tabs) - limits.TABS, 0)]:
            del self._tabs[one]
        return self._tabs[key]

    def logs_in_use(self, apart_from: Tab) -> set[str]:
        still_open = _open_tabs()
        others = (tab for key, tab in self._tabs.items() if key in still_open)
        return {tab.beam_log.key for tab in others if tab.beam_log and tab is not apart_from}
