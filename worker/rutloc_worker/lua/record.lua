#!lua flags=allow-oom
-- A verdict is stored only for the very ending that it was reached on, and only once.
-- With no verdict, this just stores the history of a job that is still running.

local id, ended, verdict, history = unpack(ARGV)
if not get(id, 'pending') or get(id, 'verdict') or (get(id, 'ended') or '') ~= ended then return end
redis.call('HSET', key(id), 'history', history)
if verdict == '' then return end
redis.call('HSET', key(id), 'verdict', verdict)
redis.call('ZREM', TURNS, id)
redis.call('DEL', key(id, 'strikes'))
if number(id, 'pending') == 0 then redis.call('DEL', key(id, 'maxima')) end
