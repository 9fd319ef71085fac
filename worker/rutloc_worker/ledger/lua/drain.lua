#!lua flags=allow-oom
-- The first segments of a proof give way to the name of a file, only if it holds exactly them.
-- So no restart, and no second scheduler, can lose or repeat one. An ended job is left as it is.

local id, count, name = ARGV[1], tonumber(ARGV[2]), ARGV[3]
if not get(id, 'pending') or get(id, 'ended') then return 0 end
local segments = redis.call('LRANGE', key(id, 'proof'), 0, integer(count - 1))
local batch = table.concat(segments)
if #segments < count or redis.sha1hex(batch) ~= name then return 0 end

redis.call('LTRIM', key(id, 'proof'), integer(count), -1)
redis.call('RPUSH', key(id, 'batches'), name)
add(id, 'batches', 1)
add(id, 'segments', -count)
add(id, 'proof_bytes', -math.min(#batch, number(id, 'proof_bytes')))
return 1
