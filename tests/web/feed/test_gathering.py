import asyncio
import threading

from flexcast.web.feed.gathering import Gathering


def asked_while_busy(answer, questions):
    """The outcomes of questions that all come during the visit for another, and the visits."""
    visits, began, go_on = [], threading.Event(), threading.Event()

    def visit(some):
        visits.append(list(some))
        began.set()
        go_on.wait()
        return answer(some)

    async def ask_all():
        gathering = Gathering(visit)
        first = asyncio.create_task(gathering.ask(1))
        await asyncio.to_thread(began.wait)
        later = [asyncio.create_task(gathering.ask(question)) for question in questions]
        await asyncio.sleep(0)
        go_on.set()
        return await asyncio.gather(first, *later, return_exceptions=True)

    return asyncio.run(ask_all())[1:], visits


def test_those_that_wait_share_a_visit_and_each_gets_its_own_outcome():
    refusal = ValueError()

    outcomes, visits = asked_while_busy(
        lambda some: [refusal if n == 3 else 10 * n for n in some], [2, 3, 4]
    )

    assert outcomes == [20, refusal, 40]
    assert visits == [[1], [2, 3, 4]]


def test_a_visit_that_fails_fails_all_who_shared_it_and_no_later_one():
    outcomes, _ = asked_while_busy(lambda some: [1 / (n - 1) for n in some], [2, 3])
    assert outcomes == [1, 0.5]

    outcomes, _ = asked_while_busy(lambda some: [1 / (n - 2) for n in some], [2, 3])
    assert [type(outcome) for outcome in outcomes] == [ZeroDivisionError] * 2
