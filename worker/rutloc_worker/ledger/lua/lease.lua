#!lua
-- An item has at most one lease. Its token is random, so none from before a restart can recur.
-- The leases of a job never hold more nodes than its limit has left.

local id, readable, token, worker, duration, in_turn, leads = unpack(ARGV)
local format = format_among(readable)
if not format then return 'format' end
if not get(id, 'pending') or available(id, leads == '1') == 0 then return false end
if in_turn == '1' and alive(IDLE) == 0 then
  for _, other in ipairs(redis.call('ZRANGE', TURNS, 0, -1)) do
    if other == id then break end
    if available(other) > 0 then return false end
  end
end
local pool, rank = key(id, 'open'), -1
if size(id, 'open') == 0 then pool = key(id, 'tally') end
if size(id, 'starts') > 0 then
  pool, rank = key(id, 'starts'), redis.call('ZSCORE', key(id, 'starts'), 'seed') and -1 or 0
end
local item, bound = unpack(redis.call('ZRANGE', pool, rank, rank, 'WITHSCORES'))
local data = redis.call('HGET', key(id, 'items'), item)
if not data then return false end

local workers, nodes = math.max(1, math.min(alive(WORKERS), most_workers(id))), 0
if not is_start(item) and nodes_left(id) < 1e13 then
  nodes = math.ceil(nodes_left(id) / (leads == '1' and 1 or workers))
end
mark_format(format)
redis.call('ZREM', pool, item)
redis.call('ZADD', key(id, 'leased'), bound, item)
redis.call('ZADD', key(id, 'expiry'), now + duration, token)
redis.call('HSET', key(id, 'leases'), token,
  cjson.encode({item = item, bound = bound, worker = worker, nodes = nodes}))
add(id, 'reserved', nodes)
local starts_clock = redis.call('HSETNX', key(id), 'since', now)
redis.call('ZREM', IDLE, worker)
local idle = math.min(alive(IDLE), most_workers(id) - size(id, 'leased'))
return {
  item, data, nodes, tostring(seconds(id)), get(id, 'time_limit'), get(id, 'value'),
  get(id, 'sites'), redis.call('SMEMBERS', key(id, 'maxima')), workers, idle,
  size(id, 'open'),
  pool_of(item) == 'tally' and redis.call('LRANGE', key(id, 'findings'), 0, -1) or {},
  starts_clock,
}
