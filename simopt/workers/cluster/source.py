"""Where a cluster comes from. For one that simopt starts itself, see batch.py."""

import asyncio
import time
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from typing import Any, Protocol

from distributed import Security

from simopt.errors import RunError
from simopt.workers.cluster.roster import Roster
from simopt.workers.pool import Say

PATIENCE = 15.0
"""Seconds to wait for a first usable node while all those connected are faulty."""


class Source(Protocol):
    """Where the scheduler and its workers come from."""

    async def open(self, stack: AsyncExitStack) -> tuple[str, Security | None]:
        """Return the scheduler's address and how to connect; leave the clearing up on `stack`."""

    async def watch(self, roster: Roster, say: Say) -> None:
        """Look after the supply of workers for good; raise RunError if there will be none."""


class RunningCluster:
    """A cluster that someone else has started."""

    def __init__(self, address: str) -> None:
        self._address = address

    async def open(self, stack: AsyncExitStack) -> tuple[str, Security | None]:
        return self._address, None  # Dask then takes the TLS settings from its configuration

    async def watch(self, roster: Roster, say: Say) -> None:
        hopeful = time.monotonic()
        while not roster.ever_admitted:
            members = list(roster.members.values())
            if not members or not all(member.fault for member in members):
                hopeful = time.monotonic()
            elif time.monotonic() - hopeful > PATIENCE:
                raise RunError(f"No node can run the simulator. {members[0]}: {members[0].fault}")
            await asyncio.sleep(0.2)
        await asyncio.Event().wait()


async def until_one_fails(*coroutines: Coroutine[Any, Any, None]) -> None:
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
