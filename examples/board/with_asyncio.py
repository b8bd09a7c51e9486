"""Run the sensor as one asyncio task among others. Try it with `mpremote run with_asyncio.py`."""

import asyncio

from ninedof_board import create_board  # type: ignore[import-not-found]

from ninedof.device.sensor import OrientationSensor

sensor = OrientationSensor(create_board(), report=print)
sensor.wait_ready()  # raises OSError if the chips are missing


async def track() -> None:
    while True:
        await sensor.next_estimate()


async def show() -> None:
    while True:
        await asyncio.sleep(0.5)
        print("roll %.1f pitch %.1f heading %.1f" % sensor.angles_deg())


async def main() -> None:
    await asyncio.gather(track(), show())


asyncio.run(main())
