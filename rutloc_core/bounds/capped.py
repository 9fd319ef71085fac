import numpy as np
from rutloc_core.bounds import newton, capped_terms, box_qp, regions
from rutloc_core.bounds.protocol import Relaxation, Multipliers
from rutloc_core.simd import aligned

T = np.zeros(32)
T[:13] = [1e-3, 1e-4, 0.1, 24, 1e-3, 1e-16, 200, 0.05, 8, 1e-2, 1.5, 1, 1]


class CappedBound:
    rule = "capped_bound"

    def __init__(self, model, constraints):
        self.model = model
        n, m = model.sites, model.f.shape[1]
        self.zones = aligned(capped_terms.ROWS, m)
        self.zones[capped_terms.P] = model.p[0]
        self.sites = np.zeros((8, n + 1))
        self.sites[newton.FIXED, :n] = model.fixed_costs
        self.sites[newton.BUILD, :n] = constraints.build_costs
        self.lists = np.zeros((4, max(n, m) + 2), np.int64)
        self.factor = aligned(n + 4, m, np.float32)
        self.table = aligned(n + 70, (n + 70) | 16)
        self.qp = aligned(box_qp.ROWS, n + 70)
        self.out = np.zeros(16)
        self.unit = float(model.weights.sum()) or 1.0
        self.limit = constraints.spend_limit
        root = np.sqrt(model.f[:-1] * (model.p / self.unit))
        overlap = root @ root.T
        self.distance = (np.diag(overlap)[:, None] + np.diag(overlap) - 2 * overlap).astype(
            np.float32
        )
        self.cands = np.zeros((n, 3))

    def relax(self, node, target, stop):
        out, n = self.out, self.model.sites
        x = self.sites[newton.X]
        newton.resume(node.warm, node.state, x)
        steps = 12
        out[newton.LAST_COUNT : newton.LAST_BUDGET + 1] = node.warm[:2] if len(node.warm) else 0
        if not len(node.warm):
            steps = 100
            free = np.flatnonzero(node.state >= 0)
            some = free[:: -(-len(free) // 32)]
            x[some] = min(1, max(0.25, 1.5 / len(some)))
        out[0] = np.inf
        newton.ascend(
            self.model.f,
            self.zones,
            self.sites,
            self.lists,
            self.factor,
            self.table,
            self.qp,
            out,
            T,
            node.state,
            node.min_count,
            node.max_count,
            self.limit,
            self.model.offset,
            self.unit,
            target,
            steps,
        )
        warm = node.warm
        if out[0] > target:
            support = x.nonzero()[0]
            warm = np.empty(2 * len(support) + 2, np.float32)
            warm[:2] = out[newton.LAST_COUNT : newton.LAST_BUDGET + 1]
            warm[2::2], warm[3::2] = support, x[support]
        return Relaxation(float(out[0]), self.sites[newton.BEST, :n], x[:n], warm)

    def multipliers(self):
        y = self.zones[capped_terms.BEST_Y, self.model.order.argsort()]
        return Multipliers("y", y, self.out[1], self.out[2])

    def branch(self, node, relaxation, target, use_regions):
        if not use_regions:
            return np.array([np.where(node.state >= 0, -np.abs(relaxation.x - 0.5), -1).argmax()])
        return regions.choose(
            self.model.f,
            self.zones,
            self.sites,
            self.lists,
            self.factor,
            self.table,
            self.qp,
            T,
            node.state,
            self.distance,
            self.unit,
            self.cands,
        )
