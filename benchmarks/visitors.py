"""Five browsers at once, each with its own settings: the server's memory should level off."""

import random
from contextlib import ExitStack

import psutil
from playwright.sync_api import sync_playwright

from tests.driving import Server, launch, visiting

VISITORS, ROUNDS = 5, 100
#: Each visitor works one page; together they change routes, times and settings.
PAGES = ("", "flood", "dispatch", "dispatch", "")


def main() -> None:
    luck = random.Random(0)
    with (
        sync_playwright() as playwright,
        launch(playwright) as browser,
        Server("coquimbo") as server,
        ExitStack() as stack,
    ):
        visitors = [stack.enter_context(visiting(browser, f"{server.url}/{page}")) for page in PAGES]
        for done in range(1, ROUNDS + 1):
            for page, visitor in zip(PAGES, visitors, strict=True):
                if page:
                    sliders = visitor.page.get_by_role("slider")
                    sliders.nth(luck.randrange(min(sliders.count(), 3))).press(luck.choice(["ArrowLeft", "ArrowRight"]))
                else:
                    visitor.page.mouse.click(
                        *visitor.pixel_of((luck.uniform(-71.26, -71.24), luck.uniform(-29.97, -29.9)))
                    )
            visitors[-1].settle()
            if done % 10 == 0:
                for visitor in visitors:
                    visitor.settle()
                print(
                    f"{done * VISITORS} interactions: {psutil.Process(server.process.pid).memory_info().rss >> 20} MB",
                    flush=True,
                )


if __name__ == "__main__":
    main()
