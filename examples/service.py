"""A LiveQueue inside an asyncio service, where each player awaits an opponent.

Run: python examples/service.py
"""

import asyncio
import random

import linematch_env


class Lobby:
    def __init__(self) -> None:
        # Paste here the constants and the costs that `linematch compare` chose for your log.
        self.queue = linematch_env.LiveQueue(
            "radius:factor=0.85", timeout=0.5, wait_cost=400, loss_cost=300
        )
        self.answers: dict[str, asyncio.Future[str | None]] = {}

    async def opponent_for(self, player: str, rating: float) -> str | None:
        """Return the opponent, or None after the timeout. Cancelling it leaves the queue.

        A second call for the same player ends the first, and takes its place.
        """
        if (earlier := self.answers.get(player)) is not None:
            self.leave(player)
            if earlier.result() is not None:  # the first call has just found a game
                return earlier.result()
        events = self.queue.add(player, rating)
        answer = self.answers[player] = asyncio.get_running_loop().create_future()
        self.deliver(events)
        try:
            return await asyncio.shield(answer)
        except asyncio.CancelledError:
            if not answer.done():
                self.leave(player)
            if answer.result() is None:
                raise
            return answer.result()  # too late: the other player has been told

    def leave(self, player: str) -> None:
        """End a player's search, unless a match or a timeout that is due ends it first."""
        events = self.queue.cancel(player)
        self.deliver(events)
        if events.cancelled:
            self.answers.pop(player).set_result(None)

    def deliver(self, events: list) -> None:
        for event in events:
            others = event.ids[::-1] if event.kind == "match" else [None]
            for player, other in zip(event.ids, others, strict=True):
                self.answers.pop(player).set_result(other)

    async def keep_time(self) -> None:
        while True:
            await asyncio.sleep(0.01)
            self.deliver(self.queue.advance())


async def visit(lobby: Lobby, player: str, rng: random.Random) -> str | None:
    await asyncio.sleep(rng.random())
    try:
        search = lobby.opponent_for(player, rng.gauss(1500, 300))
        return await asyncio.wait_for(search, timeout=rng.expovariate(1))  # this player's patience
    except TimeoutError:
        return None


async def main() -> dict[str, str | None]:
    lobby, rng, players = Lobby(), random.Random(0), [f"player {i}" for i in range(200)]
    clock = asyncio.create_task(lobby.keep_time())
    opponents = await asyncio.gather(*(visit(lobby, player, rng) for player in players))
    clock.cancel()
    return dict(zip(players, opponents, strict=True))


if __name__ == "__main__":
    opponents = asyncio.run(main())
    print(f"{sum(map(bool, opponents.values()))} of {len(opponents)} players found a game.")
