"""The page as a colleague gets it: alone in another folder, with no network."""

import pytest

from tests.report.awkward import LABELS, SWEEPS, TITLE

_UNFOLD = "document.querySelectorAll('details').forEach(each => each.open = true)"
_LOWEST_CONTRAST = """() => {
    const luminance = colour => colour.match(/[\\d.]+/g).slice(0, 3).map(level => level / 255)
        .map(x => x <= 0.04045 ? x / 12.92 : ((x + 0.055) / 1.055) ** 2.4)
        .reduce((sum, x, band) => sum + x * [0.2126, 0.7152, 0.0722][band], 0);
    const behind = each => getComputedStyle(each).backgroundColor.replace("rgba(0, 0, 0, 0)", "")
        || behind(each.parentElement);
    return Math.min(...[...document.querySelectorAll("body *")].map(
        each => (luminance(behind(each)) + 0.05) / (luminance(getComputedStyle(each).color) + 0.05)));
}"""


@pytest.fixture(scope="module")
def sent(report, tmp_path_factory):
    path = tmp_path_factory.mktemp("colleague") / "report.html"
    path.write_text(report, "utf-8")
    return path.as_uri()


@pytest.fixture(scope="module")
def visit(browser, sent):
    page, events = browser.new_page(offline=True), []
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    for kind in ("console", "pageerror"):
        page.on(kind, lambda event: events.append(str(event)))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.goto(sent)
    page.evaluate(_UNFOLD)
    return page, events


@pytest.fixture
def page(visit):
    return visit[0]


def test_it_asks_for_nothing_else_and_raises_nothing(visit, sent):
    assert visit[1] == [sent]


def test_every_figure_decodes_and_has_a_description(page, results):
    images = page.evaluate("Promise.all([...document.images].map(i => i.decode().then(() => [i.naturalWidth, i.alt])))")
    assert len(images) == len(list(results.glob("*/figures/*.png"))) > 0
    assert all(width > 500 and alt for width, alt in images)


def test_every_link_leads_to_one_place_in_the_page(page):
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => '#' + each.id)")
    assert len(set(ids)) == len(ids)
    assert set(page.evaluate("[...document.links].map(each => each.getAttribute('href'))")) <= set(ids)
    for name in SWEEPS:
        page.locator("nav").get_by_role("link", name=name, exact=True).click()
        assert page.locator(":target > h2").inner_text() == name


def test_labels_stay_text(page):
    assert page.locator("h1").inner_text() == TITLE
    assert page.locator("script, i, [onerror]").count() == 0
    cells = page.locator("td.label, td.prose").all_inner_texts()
    assert set(LABELS) <= set(cells)
    assert "'=1+1" not in page.locator("body").inner_text()


@pytest.mark.parametrize("width", [320, 390, 820, 1366])
def test_nothing_scrolls_sideways_but_tables_in_their_own_frames(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_every_table_fits_the_width_of_a4_paper(page):
    page.set_viewport_size({"width": 672, "height": 800})  # 178 mm
    page.emulate_media(media="print")
    width = page.evaluate("document.documentElement.scrollWidth")
    page.emulate_media(media="screen")
    assert width <= 672


def test_text_meets_the_contrast_of_wcag_aa(page):
    assert page.evaluate(_LOWEST_CONTRAST) >= 4.5


def test_it_unfolds_without_scripts_and_prints_its_settings(browser, sent):
    page = browser.new_page(java_script_enabled=False)
    page.goto(sent)
    seed, default = page.get_by_text("seed", exact=True).first, page.get_by_text("stocks.lingcod")
    assert not seed.is_visible()
    page.get_by_text("Provenance").first.click()
    assert seed.is_visible()
    assert not default.evaluate("each => each.checkVisibility()")
    page.emulate_media(media="print")
    assert default.evaluate("each => each.checkVisibility()")
