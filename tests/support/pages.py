"""Pages drawn with no browser."""

import panel as pn


def widget(session, label):
    roots = [root for root, _ in session.shell.template._render_items.values()]
    return next(one for root in roots for one in root.select(pn.widgets.Widget) if one.label == label)
