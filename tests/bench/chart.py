"""The comparison as a bar chart in SVG, in colours that read on a light page and on a dark one."""

from dataclasses import dataclass
from html import escape

INK, OURS, THEIRS = "#787f88", "#2f81f7", "#9198a1"
WIDTH, HEADING, ROW = 800, 72, 28
BARS_X, BARS_WIDTH, PURITY_X, DRIFT_X = 164, 350, 680, 790


@dataclass(frozen=True)
class Entry:
    name: str
    speed: float  # partials per core
    purity: float | None = None  # dB
    drift: float | None = None  # cycles a day
    ours: bool = False


def drift_text(cycles: float) -> str:
    """Under a hundredth of a cycle a day is beyond what a minute of float samples can show."""
    return "0" if cycles < 0.01 else f"{float(f'{cycles:.2g}'):,g}"


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{style}>{escape(words)}</text>'


def row(entry: Entry, y: int, longest: float) -> list[str]:
    length = max(BARS_WIDTH * entry.speed / longest, 1)
    right = ' text-anchor="end"'
    stress = f' fill="{OURS}" font-weight="bold"' if entry.ours else ""
    return [
        text(BARS_X - 10, y, entry.name, right + stress),
        f'<rect x="{BARS_X}" y="{y - 14}" width="{length:.1f}" height="18" '
        f'fill="{OURS if entry.ours else THEIRS}"/>',
        text(BARS_X + length + 8, y, f"{float(f'{entry.speed:.3g}'):,.0f}", stress),
        text(PURITY_X, y, "steps" if entry.purity is None else f"{entry.purity:.0f} dB", right),
        *([] if entry.drift is None else [text(DRIFT_X, y, drift_text(entry.drift), right)]),
    ]


def panel(title: str, entries: list[Entry], top: int) -> list[str]:
    """Each panel has a scale of its own."""
    entries = sorted(entries, key=lambda entry: -entry.speed)
    heading = ' font-weight="bold" text-anchor="end"'
    drift = [text(DRIFT_X, top + 21, "Drift,", heading), text(DRIFT_X, top + 38, "cycles a day", heading)]
    return [
        text(BARS_X, top + 38, title, ' font-weight="bold"'), text(PURITY_X, top + 38, "Purity", heading),
        *(drift if entries[0].drift is not None else []),
        *(part for i, entry in enumerate(entries)
          for part in row(entry, top + HEADING + ROW * i, entries[0].speed))]


def draw(panels: dict[str, list[Entry]], title: str, caption: str) -> str:
    parts, height = [], 0
    for heading, entries in panels.items():
        parts += panel(heading, entries, height)
        height += HEADING + ROW * (len(entries) - 1) + 8
    height += 36
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" role="img" font-family="sans-serif" font-size="14" fill="{INK}">',
        f"<title>{escape(title)}</title>", *parts,
        text(WIDTH / 2, height - 10, caption, ' font-size="12" text-anchor="middle"'),
        "</svg>\n"])
