"""The result of the logic job."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import jaxsee as see
from jaxsee._display import Block
from jaxsee.jobs.base import Painter, Result, attributes

if TYPE_CHECKING:
    from jaxsee.jobs.logic_job import LogicRequest
    from jaxsee.logic.ser import Hardening

_NODES_SHOWN, _GATES_SHOWN, _FRAMES_SHOWN, _GATES_RECORDED = 10, 5, 5, 100
_RECORDED = (
    "fit",
    "fit_interval",
    "raw_fit",
    "latent_fit",
    "shares",
    "method",
    "patterns",
    "exhaustive",
)
_NODE_COLUMNS = ("name", "kind", "fit", "observability", "reaches")
_GATE_COLUMNS = ("name", "kind", "if immune", "10 % less area", "10 % more delay")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LogicResult(Result):
    """``rates`` holds the FIT by node and by frame, and ``hardening`` the gates to treat first."""

    request: LogicRequest
    circuit: see.Circuit
    rates: see.LogicResult
    hardening: Hardening

    def _by_frame(self) -> list[float]:
        return list(self.rates.fit_by_frame[: int(self.rates.frames)].tolist())

    def _numbers(self) -> Mapping[str, object]:
        return {
            **attributes(self.rates, *_RECORDED),
            **attributes(self.circuit, "name", "gates", "flip_flops", "inputs"),
            "fit_by_frame": self._by_frame(),
            "nodes": self.rates.nodes(),
            "hardening": self.hardening.gates[:_GATES_RECORDED],
            "slower_clock_saves": self.hardening.slower_clock_saves,
        }

    def _blocks(self) -> Iterator[Block]:
        circuit, rates, interval = self.circuit, self.rates, ""
        if rates.fit_interval is not None:
            interval = " (95 % of sampling: {:.4g} to {:.4g})".format(*rates.fit_interval)
        yield (
            f"{circuit.name}: {rates.fit:.4g} FIT{interval}; {circuit.gates:,} gates, "
            f"{circuit.flip_flops:,} flip-flops, {circuit.inputs:,} inputs"
        )
        yield rates.table()
        if circuit.flip_flops:
            yield self._frames_sentence()
        yield from ("", "Worst nodes")
        yield [{key: node[key] for key in _NODE_COLUMNS} for node in rates.nodes()[:_NODES_SHOWN]]
        if gates := self.hardening.gates[:_GATES_SHOWN]:
            yield "Gates to harden first, and the FIT saved (analytic, to first order)"
            yield [dict(zip(_GATE_COLUMNS, gate.values(), strict=True)) for gate in gates]
        yield f"A clock period 10 % longer saves {self.hardening.slower_clock_saves:.3g} FIT."

    def _frames_sentence(self) -> str:
        by_frame = self._by_frame()
        shown = ", ".join(f"{fit:.3g}" for fit in by_frame[:_FRAMES_SHOWN])
        if rest := by_frame[_FRAMES_SHOWN:]:
            shown += f", then {sum(rest):.3g} up to frame {len(by_frame) - 1}"
        return f"FIT by frame from 0: {shown}. Latent: {self.rates.latent_fit:.3g}."

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report.ground_plots import plot_logic_frames

        yield lambda ax: see.plot_logic_nodes(self.rates, ax=ax)
        yield lambda ax: see.plot_logic_fates(self.rates, ax=ax)
        if self.circuit.flip_flops:
            yield lambda ax: plot_logic_frames(self.rates, ax)
