#!lua
-- A job appears whole or not at all: until now its parts were staged, and due to expire.

local id, format = ARGV[1], format_among(ARGV[2])
local staged, clock_runs = cjson.decode(ARGV[3]), ARGV[4] == '1'
if not format then return 'format' end
if get(id, 'pending') then return 'ok' end
for _, part in ipairs(staged) do
  if redis.call('EXISTS', key(id, part)) == 0 then return 'lost' end
end

mark_format(format)
if redis.call('EXISTS', UPGRADING) == 1 then return 'wait' end

for _, part in ipairs(staged) do redis.call('PERSIST', key(id, part)) end
redis.call('HSET', key(id), 'submitted', now, unpack(ARGV, 5))
if clock_runs then redis.call('HSET', key(id), 'since', now) end
redis.call('ZADD', JOBS, now, id)
join_turns(id)
settle(id)
return 'ok'
