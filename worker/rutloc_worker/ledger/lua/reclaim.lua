#!lua flags=allow-oom
-- No item stays with a worker that fell silent, and a halted job waits only briefly for its leases.
-- A job that lost a key ends as damaged.

local id, GRACE, LONG_GRACE, CHUNKS_A_SECOND = ARGV[1], 0.7, 4, 32
local SEQUENCE_GRACES = 5  -- its leader must first stop a step, and fetch that step's proof
if not get(id, 'pending') then return redis.call('ZREM', TURNS, id) end
if get(id, 'ended') then return end
if not is_whole(id) then
  redis.call('HSET', key(id), 'damaged', 1)
  return stop_clock(id)
end

-- A step of a sequence is of no use without the process that waits for it.
local leader = get(id, 'leader')
if leader and not lease_of(leader, get(id, 'leader_token')) then halt(id, 'cancelled', '') end
settle(id)
-- A worker that has heard of the halt has a slice to commit, and a large problem is slow to stop.
local grace = (get(id, 'stopping') and LONG_GRACE or GRACE)
  * (get(id, 'sequence') and SEQUENCE_GRACES or 1) + redis.call('LLEN', key(id, 'problem')) / CHUNKS_A_SECOND
local overdue = get(id, 'halt') and now > number(id, 'halted') + grace
for _, token in ipairs(redis.call('ZRANGEBYSCORE', key(id, 'expiry'), 0, overdue and 'inf' or now)) do
  local lease = lease_of(id, token)
  give_back(id, token, lease, not overdue and 'worker ' .. lease.worker .. ' fell silent')
  if not overdue then
    add(id, 'expired', 1)
    redis.call('INCR', EXPIRED)
  end
end
settle(id)
