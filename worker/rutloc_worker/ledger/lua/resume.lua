#!lua
-- Only a job that stopped with all of its open subtrees goes on. Its new limits count from here.

local id, more_seconds, more_nodes = unpack(ARGV)
if not get(id, 'pending') then return 'unknown' end
if not get(id, 'ended') then return 'running' end
if get(id, 'damaged') or not is_whole(id) then return 'damaged' end
if number(id, 'pending') == 0 or get(id, 'halt') == 'heuristic' then return 'complete' end

redis.call('HDEL', key(id), 'halt', 'halted', 'stopping', 'message', 'ended', 'verdict')
redis.call('DEL', key(id, 'strikes'), key(id, 'result'))
redis.call('HSET', key(id), 'time_limit', seconds(id) + more_seconds,
  'node_limit', number(id, 'nodes') + more_nodes)
join_turns(id)
settle(id)
return 'ok'
