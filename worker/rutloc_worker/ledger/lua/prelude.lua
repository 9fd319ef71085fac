-- Shared by every script. Bounds and values stay strings, since Lua would print them short.
--
-- A job's work is a set of items: subtrees or the work of districts, items for the heuristics
-- (named "s…"), and at most one tally (named "t…"), which waits until nothing else is pending.
-- Each is in exactly one of `open`, `starts`, `tally` and `leased`, and the job's own hash counts
-- them all as `pending`. Only that count ends a search, so a key that vanished can never pass for a
-- proof. The same hash counts the `findings` that other items leave for the tally.

local FORMAT, JOBS, TURNS = 'rutloc:format', 'rutloc:jobs', 'rutloc:turns'
local WORKERS, IDLE = 'rutloc:workers', 'rutloc:idle'
local EXPIRED, UPGRADING = 'rutloc:expired', 'rutloc:upgrading'
local DOING = 'doing:'  -- before a phase: the field that counts the leases that are in it
local STRIKES_ALLOWED, UPGRADE_MILLISECONDS, HEAD_START_SECONDS, BAND_SECONDS = 5, 3000, 2, 1e11

local time = redis.call('TIME')
local now = time[1] + time[2] / 1e6

local function key(id, part)
  return 'rutloc:job:' .. id .. (part and ':' .. part or '')
end

local function get(id, field)
  return redis.call('HGET', key(id), field)
end

local function number(id, field)
  return tonumber(get(id, field)) or 0
end

-- Some servers would pass a round number on as 1e+8, which is no integer to them.
local function integer(count)
  return string.format('%d', count)
end

local function add(id, field, count)
  return redis.call('HINCRBY', key(id), field, integer(count))
end

local function size(id, part)
  return redis.call('ZCARD', key(id, part))
end

local function alive(registry)
  return redis.call('ZCOUNT', registry, now, '+inf')
end

-- The first of the readable formats, which is the one to write; or nil if the ledger is in none.
local function format_among(readable)
  local found, own = redis.call('GET', FORMAT), readable:match('%S+')
  for format in readable:gmatch('%S+') do
    if format == (found or own) then return own end
  end
end

-- A scheduler of an earlier release reads the format every two seconds, and then stops. Until it
-- has, no new job is admitted, since it would take work that it does not know for damage.
local function mark_format(format)
  local found = redis.call('GET', FORMAT)
  if found == format then return end
  redis.call('SET', FORMAT, format)
  if found then redis.call('SET', UPGRADING, 1, 'PX', UPGRADE_MILLISECONDS) end
end

local function is_start(item)
  return item:sub(1, 1) == 's'
end

local function pool_of(item)
  return ({s = 'starts', t = 'tally'})[item:sub(1, 1)] or 'open'
end

local function is_whole(id)
  local pending = number(id, 'pending')
  return pending == size(id, 'open') + size(id, 'starts') + size(id, 'tally') + size(id, 'leased')
    and number(id, 'findings') == redis.call('LLEN', key(id, 'findings'))
    and pending == redis.call('HLEN', key(id, 'items'))
    and size(id, 'leased') == size(id, 'expiry')
    and size(id, 'leased') == redis.call('HLEN', key(id, 'leases'))
end

-- The job's clock runs from its first lease until it ends, except while that lease pauses it.
local function seconds(id)
  local since = not get(id, 'paused') and get(id, 'since')
  return number(id, 'banked') + (since and math.max(0, now - since) or 0)
end

local function nodes_left(id)
  return number(id, 'node_limit') - number(id, 'nodes') - number(id, 'reserved')
end

local function most_workers(id)
  return tonumber(get(id, 'max_workers')) or math.huge
end

-- How many items may be leased now. In format 1, the tree waits for the first start.
-- A sequence of solves has one item, which is for the process that `leads` it and for no worker.
local function available(id, leads)
  if get(id, 'sequence') and not leads then return 0 end
  if get(id, 'halt') or get(id, 'ended') or seconds(id) >= number(id, 'time_limit') then
    return 0
  end
  local ready = size(id, number(id, 'pending') == size(id, 'tally') and 'tally' or 'open')
  local subtrees = get(id, 'unseeded') and 0 or math.min(ready, nodes_left(id))
  return math.min(size(id, 'starts') + math.max(0, subtrees), most_workers(id) - size(id, 'leased'))
end

local function halt(id, status, message)
  if not get(id, 'halt') and not get(id, 'ended') then
    redis.call('HSET', key(id), 'halt', status, 'message', message, 'halted', now)
  end
end

local function offer(id, value, sites)
  if sites ~= '' and tonumber(value) > tonumber(get(id, 'value')) then
    redis.call('HSET', key(id), 'value', value, 'sites', sites)
  end
end

local function keep_segment(id, segment)
  redis.call('RPUSH', key(id, 'proof'), segment)
  add(id, 'segments', 1)
  add(id, 'proof_bytes', #segment)
end

local function lease_of(id, token)
  local lease = redis.call('HGET', key(id, 'leases'), token)
  return lease and get(id, 'pending') and not get(id, 'ended') and cjson.decode(lease)
end

local function end_pause(id, token)
  if get(id, 'paused') == token then
    redis.call('HDEL', key(id), 'paused')
    redis.call('HSET', key(id), 'since', now)
  end
end

local function end_lease(id, token, lease)
  end_pause(id, token)
  redis.call('HDEL', key(id, 'leases'), token)
  redis.call('ZREM', key(id, 'expiry'), token)
  redis.call('ZREM', key(id, 'leased'), lease.item)
  add(id, 'reserved', -lease.nodes)
  if lease.phase and add(id, DOING .. lease.phase, -1) == 0 then
    redis.call('HDEL', key(id), DOING .. lease.phase)
  end
end

-- Make a leased item open again. A `cause` counts against it, and too many fail the job.
local function give_back(id, token, lease, cause)
  end_lease(id, token, lease)
  redis.call('ZADD', key(id, pool_of(lease.item)), lease.bound, lease.item)
  if cause and redis.call('HINCRBY', key(id, 'strikes'), lease.item, 1) >= STRIKES_ALLOWED then
    halt(id, 'failed', 'One part of the search was lost ' .. STRIKES_ALLOWED ..
      ' times in a row; the last time, ' .. cause .. '.')
  end
end

local function stop_clock(id)
  redis.call('HSET', key(id), 'banked', seconds(id), 'ended', now)
  redis.call('HDEL', key(id), 'since', 'paused')
end

-- Notice a limit, and end a job that has no work left, or is halted and has no lease out.
local function settle(id)
  if get(id, 'ended') then return end
  if seconds(id) >= number(id, 'time_limit') then
    halt(id, 'time_limit', '')
  elseif number(id, 'nodes') >= number(id, 'node_limit')
    and size(id, 'starts') + size(id, 'leased') == 0 then
    halt(id, 'node_limit', '')
  end
  if number(id, 'pending') == 0 or (get(id, 'halt') and size(id, 'leased') == 0) then
    stop_clock(id)
  end
end

-- Jobs take turns by the worker time that they have had, and each priority has its own band of scores.
-- This gives the middle of the job's band, and the lowest and the highest score in it.
local function band_of(id)
  local middle = -number(id, 'priority') * BAND_SECONDS
  local low, high = integer(middle - BAND_SECONDS / 2), integer(middle + BAND_SECONDS / 2)
  local function score(...)
    return tonumber(redis.call('ZRANGE', TURNS, ...)[2])
  end
  return middle, score(low, high, 'BYSCORE', 'LIMIT', 0, 1, 'WITHSCORES'),
    score(high, low, 'BYSCORE', 'REV', 'LIMIT', 0, 1, 'WITHSCORES')
end

-- A newcomer starts a little ahead of all its equals.
local function join_turns(id)
  local middle, first = band_of(id)
  redis.call('ZADD', TURNS, first and first - HEAD_START_SECONDS or middle, id)
end
