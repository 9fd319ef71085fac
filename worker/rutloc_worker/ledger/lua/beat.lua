#!lua flags=allow-oom
-- Only a lease that still stands is renewed, or may improve the incumbent.
-- The incumbent's sites go only to a worker whose own plan is worse.

local id, token, duration, value, sites, pause, phase = unpack(ARGV)
local lease = lease_of(id, token)
if not lease then return false end
if phase ~= '' and not lease.phase then
  lease.phase = phase
  redis.call('HSET', key(id, 'leases'), token, cjson.encode(lease))
  add(id, DOING .. phase, 1)
end
redis.call('ZADD', key(id, 'expiry'), now + duration, token)
offer(id, value, sites)
if pause == '1' then redis.call('HSET', key(id), 'paused', token) else end_pause(id, token) end
local halted = get(id, 'halt')
if halted then redis.call('HSET', key(id), 'stopping', 1) end
local better = number(id, 'value') > tonumber(value)
return {halted and 1 or 0, get(id, 'value'), better and get(id, 'sites') or ''}
