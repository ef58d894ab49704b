"""The comparison as a bar chart in SVG, in colours that read on a light page and on a dark one."""

from dataclasses import dataclass
from html import escape

INK, OURS, THEIRS = "#787f88", "#2f81f7", "#9198a1"
WIDTH, TOP, ROW = 800, 72, 28
BARS_X, BARS_WIDTH, PURITY_X, DRIFT_X = 164, 350, 680, 790


@dataclass(frozen=True)
class Entry:
    name: str
    speed: float  # partials per core
    purity: float  # dB
    drift: float  # cycles a day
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
        text(PURITY_X, y, f"{entry.purity:.0f} dB", right),
        text(DRIFT_X, y, drift_text(entry.drift), right),
    ]


def draw(entries: list[Entry], title: str, caption: str) -> str:
    entries = sorted(entries, key=lambda entry: -entry.speed)
    height = TOP + ROW * len(entries) + 16
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" role="img" font-family="sans-serif" font-size="14" fill="{INK}">',
        f"<title>{escape(title)}</title>",
        text(BARS_X, 38, title, ' font-weight="bold"'),
        text(PURITY_X, 38, "Purity", ' font-weight="bold" text-anchor="end"'),
        text(DRIFT_X, 21, "Drift,", ' font-weight="bold" text-anchor="end"'),
        text(DRIFT_X, 38, "cycles a day", ' font-weight="bold" text-anchor="end"'),
        *(part for i, entry in enumerate(entries) for part in row(entry, TOP + ROW * i, entries[0].speed)),
        text(WIDTH / 2, height - 10, caption, ' font-size="12" text-anchor="middle"'),
        "</svg>\n"])
