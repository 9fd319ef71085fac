#!lua flags=allow-oom
-- A conclusion is stored only for the very ending that it was reached on, and only once.
-- With no conclusion, this just stores the history of a job that is still running.

local id, ended, conclusion, history = unpack(ARGV)
if not get(id, 'pending') or get(id, 'verdict') or (get(id, 'ended') or '') ~= ended then return end
redis.call('HSET', key(id), 'history', history)
if conclusion == '' then return end
redis.call('HSET', key(id), 'verdict', conclusion)
redis.call('ZREM', TURNS, id)
redis.call('DEL', key(id, 'strikes'))
if number(id, 'pending') == 0 then redis.call('DEL', key(id, 'maxima')) end
