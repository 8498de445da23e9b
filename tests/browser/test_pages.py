from axe_playwright_python.sync_playwright import Axe

from tests.support.routes import address, all_routes, rows_of
from tests.support.world import answer, api, assignments, make_study


def test_every_page_is_accessible_and_fits_a_laptop_and_a_tablet(world, visit):
    keys, others = rows_of(world)
    for assignment in assignments(world.study, world.second):
        answer(assignment, "normal")
    draft = make_study(world.owner, [world.patients["normal"]], [world.idle], opened=False)
    pages = {}
    for user in (None, world.owner, world.admin, world.reader):
        client = api(user)
        for name, pattern, _ in all_routes():
            for study in (world.study, draft) if name in ("study", "pick_cases") else (world.study,):
                url = address(name, pattern, (keys | {"studies": study}, others))
                response = client.get(url) if url not in pages and ":" not in name else None
                if response and response.status_code == 200 and response.content.startswith(b"<!doctype"):
                    pages[url] = user
    assert len(pages) > 30
    faults, tabs = [], {}
    for url, user in pages.items():
        page = tabs[user] = tabs.get(user) or visit(user, url)
        page.set_viewport_size({"width": 1280, "height": 720})
        page.goto(url)
        found = Axe().run(page).response["violations"]
        faults += [(url, v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]
        for width, height in ((1280, 720), (1024, 768), (768, 1024)):
            page.set_viewport_size({"width": width, "height": height})
            if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
                faults.append((url, "is wider than", width))
    assert faults == []
