#!lua flags=allow-oom
-- No item stays with a worker that fell silent, and a halted job waits only briefly for its leases.
-- A job that lost a key ends as damaged.

local id, GRACE = ARGV[1], 0.7
if not get(id, 'pending') then return redis.call('ZREM', TURNS, id) end
if get(id, 'ended') then return end
if not is_whole(id) then
  redis.call('HSET', key(id), 'damaged', 1)
  return stop_clock(id)
end

settle(id)
local overdue = get(id, 'halt') and now > number(id, 'halted') + GRACE
for _, token in ipairs(redis.call('ZRANGEBYSCORE', key(id, 'expiry'), 0, overdue and 'inf' or now)) do
  local lease = lease_of(id, token)
  give_back(id, token, lease, not overdue and 'worker ' .. lease.worker .. ' fell silent')
end
settle(id)
