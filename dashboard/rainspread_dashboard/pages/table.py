"""The pages, in the order of the menu."""

from rainspread_dashboard.pages import overview, skill

PAGES = {
    page.name: page
    for page in (
        overview.PAGE,
        skill.PAGE,
    )
}
