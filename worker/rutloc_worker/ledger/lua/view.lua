#!lua flags=no-writes,allow-oom
-- Redis 7.0.0 needs both flags to run this when it is out of memory.
-- A job at one instant, so that its bound covers every subtree, whether open or leased.

local id = ARGV[1]
if not get(id, 'pending') then return false end
local function highest(part)
  return redis.call('ZRANGE', key(id, part), -1, -1, 'WITHSCORES')[2] or '-inf'
end
return {
  redis.call('HGETALL', key(id)), highest('open'), highest('leased'), highest('tally'),
  highest('starts'), size(id, 'leased'), available(id), is_whole(id) and 1 or 0, tostring(seconds(id)),
}
