from types import SimpleNamespace

from pdp_eval.experiments import store


def test_chunks_grow_on_a_wide_cluster_whose_every_request_is_slow(monkeypatch):
    now, sizes, threads = [0.0], [], 64
    monkeypatch.setattr(store, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def compute(indices):
        sizes.append(len(indices))
        now[0] += 0.024 * threads + 0.003 * len(indices) / threads
        return [{"cost": float(index)} for index in indices]

    rows = store.ResultStore().fill("days", [(day,) for day in range(5000)], compute, threads)
    assert [row["cost"] for row in rows] == list(range(5000))
    assert sizes == [64, 256, 1024, 3656]
