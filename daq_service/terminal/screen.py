"""The live view's picture. States are told in words and signs as well as colour."""

from collections.abc import Iterator
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from daq_service.display.text import grid, indented, plain
from daq_service.lab.meter_view import CriterionView, MeterView
from daq_service.lab.result_view import ResultView
from daq_service.lab.rig_view import PlanView, RigView
from daq_service.terminal.lines import clock_text, marks, verdict_text

_STATE_STYLES = {
    "steady": "bold black on green",
    "unsteady": "bold black on yellow",
    "filling": "bold black on cyan",
    "measuring": "bold black on cyan",
    "no_data": "bold white on red",
    "stale": "bold reverse",
}
_DEVICE_STYLES = {"online": "green", "degraded": "yellow", "offline": "bold red"}
_BAR_TO_LIMIT, _BAR_PAST_LIMIT = 12, 6
_WIDEST = 120
_MOST_POINTS = 6


@dataclass
class Screen:
    rigs: list[RigView]
    results: list[tuple[str, ResultView]]
    """With each one's rig, oldest first."""
    notice: str | None
    fit_height: bool = True

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        options = options.update(width=min(options.max_width, _WIDEST), height=None)
        # Rich can't redraw what has scrolled off, so give up detail until it fits.
        for with_criteria, most_results in (
            (True, 6),
            (True, 4),
            (True, 2),
            (False, 4),
            (False, 1),
        ):
            picture = Group(*self._parts(with_criteria, most_results, options.ascii_only))
            if not self.fit_height or len(console.render_lines(picture, options)) < console.height:
                break
        yield from console.render(picture, options)

    def _parts(
        self, with_criteria: bool, most_results: int, ascii_only: bool
    ) -> Iterator[RenderableType]:
        if self.notice:
            yield plain(self.notice, "bold yellow")
        for rig in self.rigs:
            yield _rig_panel(rig, with_criteria, ascii_only)
        if self.results:
            yield results_table(self.results[-most_results:], with_rig=len(self.rigs) > 1)


def results_table(results: list[tuple[str, ResultView]], *, with_rig: bool) -> RenderableType:
    table = Table.grid(padding=(0, 2))
    for rig, result in results:
        verdict = verdict_text(result)
        if result.conforms is not None and result.not_assessed:
            verdict = f"{result.verdict.lower()}; {len(result.not_assessed)} not assessed"
        name = f"{rig}/{result.meter}" if with_rig else result.meter
        notes = [plain(mark, "bold magenta") for mark in marks(result)]
        notes.append(plain(verdict, "green" if result.conforms else "red"))
        table.add_row(
            plain(clock_text(result.time), "dim"),
            plain(name if result.point is None else f"{name} {result.point}"),
            plain(str(result.figures[0]) if result.figures else "no flow", "bold"),
            Text(" ").join(notes),
        )
    for column in table.columns[:3]:
        column.no_wrap = True
    return Group(Text("Results", "bold"), indented(table))


def _rig_panel(rig: RigView, with_criteria: bool, ascii_only: bool) -> Panel:
    title = plain(rig.name, "bold")
    if rig.simulated:
        title = Text.assemble(title, " ", (" SIMULATED ", "bold white on magenta"))
    body: list[RenderableType] = []
    if rig.link != "live":
        since = f", last heard {rig.silence} ago" if rig.silence else ""
        style = "bold" if rig.link == "waiting" else "bold white on red"
        body.append(Text.assemble((f" {rig.link_label.upper()} ", style), f" No live data{since}."))
    else:
        body += [plain(warning, "bold red") for warning in rig.warnings]
        for alarm in rig.alarms:
            label = "ALARM" if alarm.active else "ALARM (latched)"
            body.append(plain(f"{label} {alarm.name}: {alarm.message}", "bold red"))
        width = max((cell_len(meter.name) for meter in rig.meters), default=0)
        for meter in rig.meters:
            body += _meter(meter, width, with_criteria, ascii_only)
        rows: list[tuple[Text, Text]] = [(Text("Devices", "bold"), _devices(rig))]
        if rig.plan:
            rows.append((Text("Plan", "bold"), _plan(rig.plan)))
        body.append(grid(rows))
    border = "dim" if rig.link in ("live", "waiting") else "red"
    return Panel(Group(*body), title=title, title_align="left", border_style=border)


def _meter(
    meter: MeterView, width: int, with_criteria: bool, ascii_only: bool
) -> Iterator[RenderableType]:
    name = plain(meter.name, "bold")
    name.align("left", width)
    line = Text.assemble((f" {meter.label.upper():^9} ", _STATE_STYLES[meter.state]), " ", name)
    if meter.figures:
        figure = meter.figures[0]
        line += Text.assemble("  ", plain(str(figure), "bold"))
        if figure.relative:
            line += Text(f"  ± {figure.relative}", "dim")
    yield line
    if meter.state != "steady" and meter.reason:
        reason = plain(meter.reason)
        reason.no_wrap, reason.overflow = with_criteria and bool(meter.criteria), "ellipsis"
        yield indented(reason)
    elif with_criteria:
        # The same height in every state, so that the picture doesn't jump.
        yield indented(plain(meter.about, "dim"))
    if with_criteria and meter.criteria:
        rows = (_criterion(each, ascii_only) for each in meter.criteria)
        yield indented(grid(rows))


def _criterion(test: CriterionView, ascii_only: bool) -> tuple[Text, ...]:
    filled, empty, limit = "#.|" if ascii_only else "━·┃"
    cells = _BAR_TO_LIMIT + _BAR_PAST_LIMIT
    count = round(min(max(test.used or 0.0, 0.0) * _BAR_TO_LIMIT, cells))
    style = "green" if test.ok else "bold red"
    bar = Text.assemble((filled * count, style), (empty * (cells - count), "dim"))
    return (
        Text("ok  " if test.ok else "FAIL", style),
        plain(test.name),
        bar[:_BAR_TO_LIMIT] + limit + bar[_BAR_TO_LIMIT:],
        plain(f"{test.value:>9} of {test.limit} {test.unit}"),
    )


def _devices(rig: RigView) -> Text:
    return Text("   ").join(
        Text.assemble(
            plain(f"{device.name} "),
            plain(device.state, _DEVICE_STYLES.get(device.state, "dim")),
            plain(f" ({device.error})" if device.error else ""),
        )
        for device in rig.devices
    )


def _plan(plan: PlanView) -> Text:
    states = [point.state for point in plan.points]
    first = max(states.index("active") - 1, 0) if "active" in states else 0
    styles = {"done": "green", "active": "bold", "pending": "dim"}
    signs = {"active": "> "}
    parts = [
        plain(f"{signs.get(p.state, '')}{p.name} {p.recorded}/{p.repeats}", styles[p.state])
        for p in plan.points[first : first + _MOST_POINTS]
    ]
    done = "complete" if plan.complete else f"{states.count('done')} of {len(states)} done"
    text = Text("   ").join([*parts, Text(f"({done})")])
    if plan.waiting_for:
        text += Text("\n") + plain("; ".join(plan.waiting_for), "dim")
    return text
