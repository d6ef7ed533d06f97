"""KISTERS' ZRXP: blocks of rows, each under lines of keywords. They are rewritten as ordinary tables."""

import re

_KEYWORD = re.compile(r"(SANR|SNAME|CNAME|CUNIT|RINVAL|TZ|LAYOUT)(.*)")
_LABELS = {"SANR": "Station", "SNAME": "Name", "CNAME": "Parameter", "CUNIT": "Unit", "TZ": "Time zone"}
_DEFAULT_GAP = "-777"


def is_zrxp(text: str) -> bool:
    return bool(re.match(r"(\s*#.*\n)*?\s*#.*(ZRXPVERSION|REXCHANGE|SANR.*[|;]\*[|;])", text[:4000]))


def zrxp_tables(text: str) -> list[str]:
    """Tab-separated text for each block."""
    blocks: list[tuple[dict[str, str], list[list[str]]]] = []
    for line in filter(None, map(str.strip, text.splitlines())):
        if not line.startswith("#"):
            blocks[-1][1].append(line.split())
            continue
        if not blocks or blocks[-1][1]:
            blocks.append(({}, []))
        fields = (_KEYWORD.fullmatch(field.strip()) for field in re.split(r"[|;]\*[|;]", line.lstrip("#")))
        blocks[-1][0].update({field[1]: field[2].strip() for field in fields if field})
    return [_as_table(said, rows) for said, rows in blocks if rows]


def _as_table(said: dict[str, str], rows: list[list[str]]) -> str:
    layout = re.findall(r"\w+", said.get("LAYOUT", "timestamp value").lower())
    columns = [name for name in ("timestamp", "value", "status") if name in layout]
    gap = re.compile(rf"{re.escape(said.get('RINVAL', _DEFAULT_GAP).removesuffix('.0'))}([.,]0*)?")
    lines = [f"# {label}: {said[keyword]}" for keyword, label in _LABELS.items() if keyword in said]
    lines.append("\t".join(columns))
    for row in rows:
        cells = dict(zip(layout, row, strict=False))
        lines.append(
            "\t".join("NA" if gap.fullmatch(cell) else cell for cell in (cells.get(c, "") for c in columns))
        )
    return "\n".join(lines)
