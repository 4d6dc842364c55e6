"""Runs the stream's DoFns with every liberty that Beam's model gives a runner, chosen by a seed.

Elements wait between the stages, and go on in any order, in bundles of any size, and some twice.
Timers fire at any time. Now and then all of the runner's state falls back to an old checkpoint,
while the store stays as it is.
"""

import copy
import pickle
import random
from collections import Counter, defaultdict
from contextlib import nullcontext
from types import SimpleNamespace

from apache_beam.pvalue import TaggedOutput

from flexcast.pipelines.flink.connector import GatherBundle
from flexcast.pipelines.flink.watch import LANES, due_in
from flexcast.pipelines.source import find_backlog
from flexcast.pipelines.stream.context import StoreContext
from flexcast.pipelines.stream.learn import LearnDaily
from flexcast.pipelines.stream.meter import MeterShard
from flexcast.pipelines.stream.split import SplitByShard


class Given:
    def __init__(self, project):
        self.project = project

    def opened(self):
        return nullcontext(self.project)


class Bag(list):
    add = list.append

    def read(self):
        return list(self)


class UnrulyRunner:
    def __init__(self, project, shards, seed):
        self.project, self.random, self.seen = project, random.Random(seed), Counter()
        given = Given(project)
        self.steps = {
            "gather": GatherBundle(given),
            "context": StoreContext(given),
            "split": SplitByShard(given, shards),
            "meter": MeterShard(given, endless=True),
            "learn": LearnDaily(given, endless=True),
        }
        for step in self.steps.values():
            step.setup()
        self.queues, self.bags, self.timers = defaultdict(list), defaultdict(Bag), set()
        self.queues["gather"] = list(self._unread_readings())
        self.checkpoint = self._copy()

    def run(self):
        """Until nothing waits."""
        for move in range(20_000):
            if move % 10 == 0 and find_backlog(self.project).is_empty:
                break
            self._move()
        return self

    def begin(self, moves):
        """For so many moves, but never as far as to learn the last readings."""
        for _ in range(moves):
            if not find_backlog(self.project).messages:
                break
            self._move()
        return self

    def drain(self):
        """Deliver all the repeats that are still under way."""
        while any(self.queues.values()) or self.timers:
            self._bundle()
            self._timer()

    def _move(self):
        choices = (self._bundle, self._timer, self._tick, self._save, self._restore)
        self.random.choices(choices, (50, 40, 6, 3, 1))[0]()

    def _unread_readings(self):
        backlog = find_backlog(self.project)
        for (topic, number), end in backlog.ends.items():
            if topic == "readings":
                since = backlog.committed[topic, number]
                batch = self.project.log.read(topic, number, since, max(end - since, 1))
                columns = batch.offsets, batch.keys, batch.values, batch.received
                for offset, key, value, received in zip(*columns, strict=True):
                    yield SimpleNamespace(
                        partition=number,
                        offset=offset,
                        key=key,
                        value=value,
                        timestamp=1000 * received,
                    )

    def _bundle(self):
        if not (stages := sorted(name for name, queue in self.queues.items() if queue)):
            return
        stage = self.random.choice(stages)
        queue = self.queues[stage]
        begin = self.random.choice([0, self.random.randrange(len(queue))])
        rows = slice(begin, begin + self.random.choice([1, 7, 40, 150]))
        bundle = queue[rows]
        if self.random.random() < 0.15:
            self.seen["repeats"] += 1
        else:
            del queue[rows]
        self.seen["out of order"] += begin > 0
        self.random.shuffle(bundle)
        self.steps[stage].start_bundle()
        for element in bundle:
            self._process(stage, element)
        self._emit(stage, (each.value for each in self.steps[stage].finish_bundle() or ()))

    def _process(self, stage, element):
        if stage in ("meter", "learn"):
            key = stage, element.shard
            self.steps[stage].process((element.shard, element), self.bags[key], self._timer_of(key))
        else:
            self._emit(stage, self.steps[stage].process(element) or ())

    def _timer(self):
        if self.timers:
            key = stage, shard = self.random.choice(sorted(self.timers))
            self.timers.remove(key)
            self._emit(stage, self.steps[stage].on_soon(shard, self.bags[key], self._timer_of(key)))
            backlog = find_backlog(self.project)
            self.seen["models behind"] += bool(backlog.assets)

    def _timer_of(self, key):
        return SimpleNamespace(set=lambda _: self.timers.add(key))

    def _tick(self):
        self._emit("watch", due_in(self.project, self.random.choice(LANES)))

    def _emit(self, stage, outputs):
        for output in outputs:
            if isinstance(output, TaggedOutput):
                stages, output = ["learn"], output.value
            else:
                stages = {"split": ["meter"], "meter": ["learn"]}.get(stage, ["context", "split"])
            for name in stages:
                self.queues[name].append(pickle.loads(pickle.dumps(output)))

    def _save(self):
        self.checkpoint = self._copy()

    def _restore(self):
        self.queues, self.bags, self.timers = self.checkpoint
        self.checkpoint = self._copy()
        self.seen["restores"] += 1

    def _copy(self):
        queues = defaultdict(list, {name: list(queue) for name, queue in self.queues.items()})
        bags = defaultdict(Bag, {key: Bag(bag) for key, bag in self.bags.items()})
        return queues, bags, copy.copy(self.timers)
