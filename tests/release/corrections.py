"""The cases that sound different from the last release on purpose.

Each entry is the name of a case and the reason, as a sentence. A case that is listed must differ, so
the table is emptied when scripts/compare-release moves on to a new release.
"""

CORRECTIONS: dict[str, str] = {
}
