"""The server, the scheduler and two machines of workers, each in a network namespace."""

import math
from contextlib import ExitStack
from dataclasses import replace

import pytest

from benchmarks.rig.hosts import SERVER_ADDRESS, NoNamespacesError, network
from benchmarks.rig.rig import Rig
from benchmarks.rig.trees import UNPRUNED
from benchmarks.rig.waiting import until
from rutloc_core.solve.report import Limits
from rutloc_worker.ledger import jobs
from tests.cluster.jobs import COUNTED, ENDLESS, assert_exact


def test_jobs_survive_loss_a_partition_and_a_host_that_vanishes(tmp_path):
    """An endless job makes sure that each host holds a lease as it is cut off."""
    with ExitStack() as stack:
        try:
            hosts = stack.enter_context(network(3))
        except NoNamespacesError as error:
            pytest.skip(f"no network namespaces can be made here: {error}")
        rig = stack.enter_context(Rig("embedded", tmp_path, "--bind", "127.0.0.1", SERVER_ADDRESS))
        rig.url = replace(rig.server.address, host=SERVER_ADDRESS).with_password()
        rig.prefix = hosts[0].prefix
        rig.add_scheduler()
        pools = {}
        for host in hosts[1:]:
            rig.prefix = host.prefix
            pools[host] = rig.add_pool(1, wait=False)
        until(lambda: len(rig.registered()) == 2, 300)
        endless, counted = rig.submit(ENDLESS, UNPRUNED), None

        def at_work(host):
            return set(rig.workers_of(pools[host])) & set(rig.holders(endless))

        def explore(nodes):
            """Let the counted job go on, so that part of it meets each fault."""
            nonlocal counted
            if counted is None:
                counted = rig.submit(COUNTED, UNPRUNED, Limits(nodes=nodes))
            else:
                assert rig.final_report(counted).status == "node_limit"
                jobs.resume(rig.ledger, counted, math.inf, nodes)

        def cut_off_with_a_lease(host):
            """Until one is caught in mid-slice. Return once that lease has expired."""
            expired = rig.state(endless).expired
            while True:
                until(lambda: at_work(host))
                host.lose_packets(100)
                held = at_work(host)
                until(lambda: not at_work(host))
                if held and rig.state(endless).expired > expired:
                    return
                host.lose_packets(0)

        for host in hosts:
            host.lose_packets(3)
        explore(2000)
        rig.final_report(counted)
        for host in hosts:
            host.lose_packets(0)

        explore(6000)
        cut_off_with_a_lease(hosts[1])
        hosts[1].lose_packets(0)
        until(lambda: at_work(hosts[1]))

        explore(math.inf)
        cut_off_with_a_lease(hosts[2])
        hosts[2].unplug()
        rig.kill(pools[hosts[2]])
        jobs.halt(rig.ledger, endless, "cancelled")
        assert_exact(rig.final_report(counted))
        assert rig.final_report(endless).status == "cancelled"
