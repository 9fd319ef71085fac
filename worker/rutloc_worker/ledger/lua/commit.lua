#!lua
-- An item is replaced by its unexplored parts, together with the incumbent that pruned the rest,
-- the bound of that rest, its proof and its finding. A tally uses up the findings.
-- A late or repeated commit changes nothing.

local id, token, value, sites, pruned_bound, spent, counts, proof = unpack(ARGV, 1, 8)
local finding, phase, tally, scale, done, total = unpack(ARGV, 9, 14)
local FIRST_PART, RATE_WINDOW, MOST_LEAD = 15, 5, 5
local lease = lease_of(id, token)
if not lease then return false end
counts = cjson.decode(counts)

end_lease(id, token, lease)
redis.call('HDEL', key(id, 'items'), lease.item)
redis.call('HDEL', key(id, 'strikes'), lease.item)
for at = FIRST_PART, #ARGV, 2 do
  -- Names compare as text, and among equal bounds the last name is leased first.
  local item = string.format('%012d', add(id, 'last_item', 1))
  if at == FIRST_PART and tally == '1' then item = 't' .. item end
  redis.call('HSET', key(id, 'items'), item, ARGV[at + 1])
  redis.call('ZADD', key(id, pool_of(item)), ARGV[at], item)
end
add(id, 'pending', (#ARGV - FIRST_PART + 1) / 2 - 1)

if pool_of(lease.item) == 'tally' then
  redis.call('DEL', key(id, 'findings'))
  redis.call('HDEL', key(id), 'findings')
end
if finding ~= '' then
  redis.call('RPUSH', key(id, 'findings'), finding)
  add(id, 'findings', 1)
end

if done ~= '' then
  redis.call('HSET', key(id), 'done', number(id, 'done') + done)
elseif #ARGV >= FIRST_PART then
  redis.call('HSET', key(id), 'phase', phase, 'done', 0, 'total', total)
end

offer(id, value, sites)
if tonumber(pruned_bound) > tonumber(get(id, 'pruned_bound')) then
  redis.call('HSET', key(id), 'pruned_bound', pruned_bound)
end
if proof ~= '' then keep_segment(id, proof) end
if is_start(lease.item) then
  redis.call('HDEL', key(id), 'unseeded')
  if scale ~= '' then redis.call('HSET', key(id), 'scale', scale) end
  if sites ~= '' then redis.call('SADD', key(id, 'maxima'), sites) end
end
for field, count in pairs(counts) do redis.call('HINCRBY', key(id), field, count) end

-- Two marks on the clock, a window apart, give the recent rate of nodes.
if seconds(id) > number(id, 'new_mark') + RATE_WINDOW then
  redis.call('HSET', key(id), 'old_mark', number(id, 'new_mark'), 'old_nodes',
    get(id, 'new_nodes') or 0, 'new_mark', seconds(id), 'new_nodes', get(id, 'nodes'))
end

-- A job that could not use its share of the workers saves up only so much of it.
local middle, _, last = band_of(id)
last = last or middle
local had = redis.call('ZSCORE', TURNS, id) or last
local least = last - MOST_LEAD * math.max(1, alive(WORKERS))
redis.call('ZADD', TURNS, math.max(tonumber(had), least) + spent, id)
settle(id)
return 1
