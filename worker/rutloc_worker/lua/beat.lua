#!lua flags=allow-oom
-- Only a lease that still stands is renewed, or may improve the incumbent.

local id, token, duration, value, sites = unpack(ARGV)
if not lease_of(id, token) then return false end
redis.call('ZADD', key(id, 'expiry'), now + duration, token)
offer(id, value, sites)
return {get(id, 'halt') and 1 or 0, get(id, 'value'), get(id, 'sites')}
