#!lua flags=allow-oom
-- A job that has ended goes with all of its keys. A ledger with no job has no format.

local id = ARGV[1]
if not redis.call('ZSCORE', JOBS, id) then return 'unknown' end
if redis.call('ZSCORE', TURNS, id) and not get(id, 'ended') then return 'running' end
redis.call('UNLINK', key(id))
for at = 2, #ARGV do redis.call('UNLINK', key(id, ARGV[at])) end
redis.call('ZREM', TURNS, id)
redis.call('ZREM', JOBS, id)
if redis.call('ZCARD', JOBS) == 0 then redis.call('DEL', FORMAT, EXPIRED) end
return 'ok'
