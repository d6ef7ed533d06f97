"""HTML in which users' text stays text. Whatever is not `Markup` is escaped."""

from collections.abc import Iterable, Sequence

from markupsafe import Markup, escape

from rainspread.model.errors import InputError


def html(template: str, *values: object, **named: object) -> Markup:
    """`template` is the project's own; the values may be anyone's."""
    return Markup(template).format(*values, **named)


def joined(pieces: Iterable[object], between: str = "") -> Markup:
    return Markup(between).join(map(escape, pieces))


def bullets(items: Iterable[object]) -> Markup:
    return html("<ul>{}</ul>", joined(html("<li>{}</li>", item) for item in items))


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    head = joined(html('<th scope="col">{}</th>', cell) for cell in header)
    body = joined(html("<tr>{}</tr>", joined(html("<td>{}</td>", cell) for cell in row)) for row in rows)
    return html("<table><thead><tr>{}</tr></thead><tbody>{}</tbody></table>", head, body)


def fault(error: InputError) -> Markup:
    cause = error.cause[:1].upper() + error.cause[1:]
    template = '<div class="fault" role="alert"><b>{}.</b> {}.<span class="source">{}</span></div>'
    return html(template, cause, error.remedy, error.source)
