"""Five pages ask a dashboard for frames, as a browser does, while reports are made back to back.

It prints a line for each report. Nothing is drawn: that is the work of the viewers' computers.
"""

import asyncio
import sys

import aiohttp

PAGES = 5
PAUSE_BETWEEN_FRAMES = 0.45


async def view(session: aiohttp.ClientSession) -> None:
    async with session.ws_connect("/api/frames") as page:
        while True:
            await page.send_json({"rig": "bench"})
            await page.receive_json()
            await asyncio.sleep(PAUSE_BETWEEN_FRAMES)


async def download_reports(session: aiohttp.ClientSession) -> None:
    while True:
        async with session.post("/api/downloads/report.html") as response:
            print(len(await response.read()), flush=True)


async def main(url: str) -> None:
    async with aiohttp.ClientSession(url, raise_for_status=True) as session:
        await asyncio.gather(download_reports(session), *(view(session) for _ in range(PAGES)))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
