#!lua flags=allow-oom
-- A job that has ended goes with all of its keys, if it ended at least `age` seconds ago.
-- A ledger with no job has no format.

local id, age = ARGV[1], tonumber(ARGV[2])
if not redis.call('ZSCORE', JOBS, id) then return 'unknown' end
if redis.call('ZSCORE', TURNS, id) and not get(id, 'ended') then return 'running' end
if age and not (get(id, 'verdict') and number(id, 'ended') <= now - age) then return 'recent' end
if get(id, 'batches') then redis.call('SADD', 'rutloc:forgotten-proofs', id) end
redis.call('UNLINK', key(id))
for at = 3, #ARGV do redis.call('UNLINK', key(id, ARGV[at])) end
redis.call('ZREM', TURNS, id)
redis.call('ZREM', JOBS, id)
if redis.call('ZCARD', JOBS) == 0 then redis.call('DEL', FORMAT, EXPIRED) end
return 'ok'
