"""The pages, in the order of the menu."""

from rainspread_dashboard.pages import briefing, data, forecast, overview, rainfall, skill, water

PAGES = {
    page.name: page
    for page in (
        overview.PAGE,
        data.PAGE,
        rainfall.PAGE,
        forecast.PAGE,
        water.PAGE,
        skill.PAGE,
        briefing.PAGE,
    )
}
PAGE_OPTIONS = {name: page.options for name, page in PAGES.items()}
