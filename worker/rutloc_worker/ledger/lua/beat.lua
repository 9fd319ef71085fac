#!lua flags=allow-oom
-- Only a lease that still stands is renewed, or may improve the incumbent.

local id, token, duration, value, sites, pause = unpack(ARGV)
if not lease_of(id, token) then return false end
redis.call('ZADD', key(id, 'expiry'), now + duration, token)
offer(id, value, sites)
if pause == '1' then redis.call('HSET', key(id), 'paused', token) else end_pause(id, token) end
local halted = get(id, 'halt')
if halted then redis.call('HSET', key(id), 'stopping', 1) end
return {halted and 1 or 0, get(id, 'value'), get(id, 'sites')}
