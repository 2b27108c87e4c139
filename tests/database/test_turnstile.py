import asyncio

from library_gql.database.turnstile import Turnstile


async def queue_up(turnstile, count):
    waiting = [asyncio.create_task(turnstile.enter()) for _ in range(count)]
    await asyncio.sleep(0)
    return waiting


async def test_turns_go_in_the_order_of_arrival():
    turnstile = Turnstile(1, None)
    assert await turnstile.enter()
    first, second = await queue_up(turnstile, 2)
    turnstile.leave()
    assert await first and not second.done()
    turnstile.leave()
    assert await second


async def test_no_place_is_lost_to_those_who_give_up():
    turnstile = Turnstile(1, None)
    await turnstile.enter()
    early, just_let_in, patient = await queue_up(turnstile, 3)
    early.cancel()
    turnstile.leave()
    just_let_in.cancel()
    assert await asyncio.wait_for(patient, 30)


async def test_patience_runs_out_for_each_who_waits():
    turnstile = Turnstile(1, 0.01)
    await turnstile.enter()
    for _ in range(2):
        assert await asyncio.gather(*await queue_up(turnstile, 2)) == [False, False]
    turnstile.leave()
    assert await turnstile.enter()
