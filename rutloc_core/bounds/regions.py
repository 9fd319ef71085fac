import numpy as np

from rutloc_core.bounds import box_qp, capped_terms, newton_step
from rutloc_core.bounds.newton import X, BEST, R, REDUCED
from rutloc_core.compiled import inner, kernel
from rutloc_core.node import FREE, OPEN


@kernel(
    "i8[::1](f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[:, ::1], f4[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], i2[::1], f4[:, ::1], f8, f8[:, ::1])"
)
def choose(f, zones, sites, lists, factor, table, qp, T, state, distance, unit, cands):
    x, reduced = sites[X], sites[REDUCED]
    count = 0
    for j in range(len(state)):
        lists[0, count] = j
        count += state[j] >= FREE and x[j] < 1 - 1e-6
    free = lists[0, :count]
    work = lists[1, : newton_step.choose_work(x, reduced, free, int(T[6]), lists[1])]
    n = len(work)
    capped_terms.hessian_factor(f, work, zones, T[7], unit, factor)
    capped_terms.gram(factor, n, table)
    for k in range(n):
        table[k, k] += (
            T[9] * table[k, k]
            + 1e-7
            + (0 if x[work[k]] > 1e-6 else T[8] * abs(reduced[work[k]]) / unit)
        )
        qp[box_qp.POINT, k], qp[box_qp.LOW, k], qp[box_qp.HIGH, k], qp[box_qp.PUSH, k] = (
            0.5,
            0,
            1,
            0,
        )
    box_qp.start(table, qp, n)
    best, centre, radius = 0.0, -1, 0.0
    members = np.empty(n, np.int64)
    d = np.empty(n)
    cands[:, 0] = 0
    for c in range(n):
        j = work[c]
        if x[j] < 0.02:
            continue
        for k in range(n):
            d[k] = distance[j, work[k]] if state[work[k]] == state[j] else np.inf
        mass, give, size = 0.0, 0.0, 0
        while True:
            u = d.argmin()
            if d[u] == np.inf:
                break
            mass += x[work[u]]
            if mass > 0.97:
                break
            give -= table[u, u]
            for q in range(size):
                give -= 2 * table[u, members[q]]
            members[size] = u
            size += 1
            score = mass ** T[10] * (1 - mass) ** T[11] / max(give, 1e-300)
            if state[j] > 0:
                score *= T[12]
            if score > cands[j, 0]:
                cands[j, 0], cands[j, 1], cands[j, 2] = score, d[u], mass
            if score > best:
                best, centre, radius = score, j, d[u]
            d[u] = np.inf
    count, mass = 0, 0.0
    out = np.empty(len(state), np.int64)
    if centre >= 0:
        for j in free:
            if state[j] == state[centre] and distance[centre, j] <= radius:
                out[count] = j
                count += 1
                mass += x[j]
        if mass < 0.98:
            return out[:count]
    best = -1.0
    for j in range(len(state)):
        if state[j] >= FREE and 1 - abs(x[j] - 0.5) > best:
            best, out[0] = 1 - abs(x[j] - 0.5), j
    return out[:1]
