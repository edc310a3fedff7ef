from dataclasses import replace

from lxml import html
from toy import toy_region

MARKUP = "</li><script>x</script><b>&"


def rows_of(region):
    page = html.fromstring(region._repr_html_())
    return {row[0].text: [cell.text for cell in row[1:]] for row in page.iter("tr")}


def test_criteria_are_listed_by_level_and_source():
    given = [("soil", 2, 100), ("soil", 3, 150, {"source": "fitted"})]
    region = toy_region(given, rivers={3: "西川", 15: "東川"})
    rows = rows_of(region)
    assert rows["soil"] == ["published", "fitted", None, "missing"]
    assert rows["Rivers"] == ["2 with a name, 240 reaches"]
    assert rows_of(replace(region, estimate_missing=True))["soil"][3] == "estimated"


def test_what_is_lacking_is_said():
    assert "no rain hazard is assessed" in toy_region()._repr_html_()
    assert rows_of(toy_region())["Rivers"] == ["none, so flood is not assessed"]
    half = toy_region([("soil", 2, 100, {"area_code": "2300100"})])
    assert rows_of(half)["soil"][0].startswith("published")
    assert rows_of(toy_region([("soil", 3, "none")]))["soil"][1] == "none set"
    lost = toy_region(
        [("basin", 3, 9, {"area_code": "2300100", "river": "幻川"})], rivers={3: "西川"}
    )
    assert "could not be placed (1)" in lost._repr_html_()


def test_users_text_stays_text():
    region = toy_region()
    areas = region.areas.assign(name=MARKUP)
    region = replace(region, name=MARKUP, areas=areas, notes=(MARKUP,), assumptions=(MARKUP,))
    page = html.fromstring(region._repr_html_())
    assert not page.xpath("//script")
    assert page.text_content().count(MARKUP) == 5
