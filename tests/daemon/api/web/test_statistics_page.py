from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.support.varied_nights import EVENING, store_script
from tests.support.web import Served

pytestmark = pytest.mark.integration


def test_the_page_shows_each_month_and_the_bias_on_a_phone(page, store):
    store_script(store, "Iccc", EVENING - timedelta(days=1), diameter_um=100)
    store_script(store, "IIIb", diameter_um=200)
    with Served(store) as api:
        page.goto(api.url)
        page.get_by_role("link", name="Statistics").click()
        cirrus, size = (page.get_by_role("region", name=n) for n in ("Cirrus", "Crystal size"))
        expect(cirrus).to_contain_text("50 ± 25 %")
        expect(page.get_by_role("region", name="Limits")).to_contain_text("leaves a hidden star")
        page.get_by_role("combobox", name="Month").select_option("Feb 2026")
        expect(cirrus).to_contain_text("25 %")
        expect(size).to_contain_text("100 µm")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.close()
