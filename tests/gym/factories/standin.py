"""A stand-in for the competition's simulator, from its published rules. It shares no code with the
engine, and fails an assertion where the real one would end the day."""

import csv
import json
import random
import subprocess
import sys
from pathlib import Path

import numpy as np

MIDNIGHT = 1_797_811_200
KEYS = {"factory_id", "lng", "lat", "delivery_item_list", "pickup_item_list"}
KEYS |= {"arrive_time", "leave_time"}
KINDS = ("PALLET", "q_standard", 1), ("HALF_PALLET", "q_small", 0.5), ("BOX", "q_box", 0.25)


def rows_of(file):
    with open(file, newline="") as stream:
        return list(csv.DictReader(stream))


def write_rows(file, header, rows):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("\n".join(",".join(map(str, row)) for row in [header.split(), *rows]) + "\n")


def write_benchmark(folder, days, places=5):
    """Made-up files in the competition's form. `days` has each one's orders and vehicles. Two
    factories are no way apart, and times are in whole minutes, which makes many ties."""
    rng, names = np.random.default_rng(0), [f"f{number}" for number in range(places)]
    x = [0, 0, *rng.integers(1, 12, places - 2)]
    rows = [(name, 116 + at / 85, 40, 1 + at % 2) for name, at in zip(names, x, strict=True)]
    write_rows(folder / "factory_info.csv", "factory_id longitude latitude port_num", rows)
    ways = [(a, b, abs(x[a] - x[b])) for a in range(places) for b in range(places) if a != b]
    rows = [(f"r{a}-{b}", names[a], names[b], km, 120 * km) for a, b, km in ways]
    header = "route_code start_factory_id end_factory_id distance time"
    write_rows(folder / "route_info.csv", header, rows)

    def clock(time):
        return f"{time // 3600 % 24:02}:{time // 60 % 60:02}:00"

    for number, (orders, vehicles) in days.items():
        rows = []
        for order, time in enumerate(sorted(60 * rng.integers(900, 1440, orders))):
            counts = (
                rng.choice([0, 0, 1, 2, 16], p=[0.3, 0.3, 0.2, 0.1, 0.1]),
                *rng.integers((0, 1), 3),
            )
            load, ends = np.dot(counts, (1, 0.5, 0.25)), rng.choice(names, 2, replace=False)
            times = clock(time), clock(time + 14_400), int(240 * load), int(240 * load)
            rows.append((f"{order:04}", *counts, load, *times, *ends))
        header = "order_id q_standard q_small q_box demand creation_time committed_completion_time "
        header += "load_time unload_time pickup_id delivery_id"
        write_rows(folder / f"instance_{number}" / f"{orders}_1.csv", header, rows)
        rows = [(f"V_{row}", 15, 24, f"G_{row}") for row in range(1, vehicles + 1)]
        file = folder / f"instance_{number}" / f"vehicle_info_{vehicles}.csv"
        write_rows(file, "car_num capacity operation_time gps_id", rows)
    return folder


def run_script(simulator):
    [script] = simulator.glob("main_algorithm*")
    done = subprocess.run([sys.executable, script.name], cwd=simulator, capture_output=True)
    assert done.stdout.strip() == b"SUCCESS", done.stderr


class Truck:
    def __init__(self, row, factory, midnight):
        self.row, self.stack, self.route = row, [], []
        self.factory, self.arrived, self.leaves = factory, midnight, midnight
        self.arrives = None  # at the first of its route


class Simulator:
    """With `ties` at -1, the last in the file goes first at equal times."""

    def __init__(self, day, folder, midnight=MIDNIGHT, ties=1):
        factories = rows_of(day.parent / "factory_info.csv")
        self.docks = {row["factory_id"]: [0] * int(row["port_num"]) for row in factories}
        self.roads = {(name, name): (0, 0) for name in self.docks}
        for row in rows_of(day.parent / "route_info.csv"):
            way = row["start_factory_id"], row["end_factory_id"]
            self.roads[way] = float(row["distance"]), int(row["time"])
        orders, vehicles = map(rows_of, sorted(day.glob("*.csv")))
        draw, names, self.ties = random.Random(0), list(self.docks), ties
        self.trucks = [Truck(r, names[draw.randint(0, len(names) - 1)], midnight) for r in vehicles]
        self.items, self.demands, self.now = {}, {}, midnight
        for order in orders:
            self._add(order, midnight)
        self.exchange = Path(folder, "algorithm", "data_interaction")
        self.exchange.mkdir(parents=True, exist_ok=True)
        self.folder, self.km, self.late, self.queued = Path(folder), 0, {}, 0

    def _add(self, order, midnight):
        created = midnight + int(
            np.dot([*map(int, order["creation_time"].split(":"))], (3600, 60, 1))
        )
        self.demands[order["order_id"]] = float(order["demand"])
        sizes = [(kind, size) for kind, column, size in KINDS for _ in range(int(order[column]))]
        for number, (kind, size) in enumerate(sizes, 1):
            id = f"{order['order_id']}-{number}"
            self.items[id] = {
                **{"id": id, "type": kind, "order_id": order["order_id"], "demand": size},
                "pickup_factory_id": order["pickup_id"],
                "delivery_factory_id": order["delivery_id"],
                **{"creation_time": created, "committed_completion_time": created + 14_400},
                **{"load_time": int(240 * size), "unload_time": int(240 * size)},
                "delivery_state": 1,
            }

    def _set_off(self, truck):
        if truck.route and truck.arrives is None:
            way = self.roads[truck.factory, truck.route[0]["factory_id"]]
            truck.arrives, self.km = max(truck.leaves, self.now) + way[1], self.km + way[0]

    def play_until(self, time):
        while driving := [t for t in self.trucks[:: self.ties] if t.route and t.arrives <= time]:
            truck = min(driving, key=lambda truck: truck.arrives)
            visit, hold = truck.route.pop(0), 1800
            truck.factory, truck.arrived, truck.arrives = visit["factory_id"], truck.arrives, None
            for id in visit["delivery_item_list"]:
                item = self.items[truck.stack.pop()]
                late = truck.arrived - item["committed_completion_time"]
                self.late[item["order_id"]] = max(self.late.get(item["order_id"], 0), late)
                self.items[id]["delivery_state"], hold = 3, hold + item["unload_time"]
            for id in visit["pickup_item_list"]:
                truck.stack.append(id)
                self.items[id]["delivery_state"], hold = 2, hold + self.items[id]["load_time"]
            docks = self.docks[truck.factory]
            self.queued += min(docks) > truck.arrived
            truck.leaves = docks[docks.index(min(docks))] = max(min(docks), truck.arrived) + hold
            self._set_off(truck)
        self.now = time

    def _shown(self, truck):
        is_there = truck.leaves >= self.now or not truck.route
        destination = None
        if truck.route:
            destination = {key: truck.route[0][key] for key in KEYS - {"lng", "lat"}}
            destination |= {"arrive_time": truck.arrives, "leave_time": truck.arrives + 1800}
        return {
            **{"id": truck.row["car_num"], "operation_time": 24, "gps_id": truck.row["gps_id"]},
            **{"capacity": int(truck.row["capacity"]), "update_time": self.now},
            "cur_factory_id": truck.factory if is_there else "",
            "arrive_time_at_current_factory": truck.arrived * is_there,
            "leave_time_at_current_factory": max(truck.leaves, self.now) * is_there,
            **{"carrying_items": truck.stack, "destination": destination},
        }

    def show(self):
        known = [item for item in self.items.values() if item["creation_time"] <= self.now]
        for name, content in {
            "vehicle_info": list(map(self._shown, self.trucks)),
            "unallocated_order_items": [item for item in known if item["delivery_state"] == 1],
            "ongoing_order_items": [item for item in known if item["delivery_state"] == 2],
        }.items():
            (self.exchange / f"{name}.json").write_text(json.dumps(content))

    def take_answer(self):
        files = [self.exchange / f"output_{name}.json" for name in ("destination", "route")]
        firsts, rests = (json.loads(file.read_text()) for file in files)
        assert list(firsts) == list(rests) == [truck.row["car_num"] for truck in self.trucks]
        loaded_in = {}
        for truck, first, rest in zip(self.trucks, firsts.values(), rests.values(), strict=True):
            if truck.route:
                fixed = truck.route[0]["factory_id"], truck.arrives
                assert (first["factory_id"], first["arrive_time"]) == fixed
            assert first or not rest
            truck.route, stack = [first, *rest] if first else [], list(truck.stack)
            for visit in truck.route:
                assert set(visit) == KEYS
                for id in visit["delivery_item_list"]:
                    assert (stack.pop(), visit["factory_id"]) == (
                        id,
                        self.items[id]["delivery_factory_id"],
                    )
                for item in map(self.items.get, visit["pickup_item_list"]):
                    assert item["pickup_factory_id"] == visit["factory_id"]
                    assert item["delivery_state"] == 1 and item["creation_time"] <= self.now
                    assert loaded_in.setdefault(item["id"], visit) is visit
                stack += visit["pickup_item_list"]
                assert sum(self.items[id]["demand"] for id in stack) <= int(truck.row["capacity"])
            assert not (truck.route and stack)
            self._set_off(truck)
        for item in self.items.values():
            first = loaded_in.get(f"{item['order_id']}-1")
            assert loaded_in.get(item["id"]) is first or self.demands[item["order_id"]] > 15
            is_left_out = item["delivery_state"] == 1 and item["id"] not in loaded_in
            assert not (is_left_out and item["committed_completion_time"] < self.now)
        for file in files:
            file.unlink()

    def decide(self, algorithm):
        """Returns whether there is another decision to come."""
        self.play_until(self.now + 600)
        self.show()
        algorithm(self.folder)
        self.take_answer()
        return any(item["delivery_state"] == 1 for item in self.items.values())

    def run(self, algorithm=run_script):
        """Returns the score."""
        while self.decide(algorithm):
            pass
        self.play_until(self.now + 10**7)
        assert all(item["delivery_state"] == 3 for item in self.items.values())
        return self.km / len(self.trucks) + sum(self.late.values()) * 10_000 / 3600
