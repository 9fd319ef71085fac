#!lua flags=allow-oom
-- Which jobs to send wake-ups for: one for each idle worker that has work and no message waiting,
-- first for the job that has had the least. Nothing counts messages, so none can be miscounted.

local queue, worker, duration = unpack(ARGV)
if worker ~= '' then redis.call('ZADD', IDLE, now + duration, worker) end
local waiting, idle, due = redis.call('LLEN', queue), alive(IDLE), {}
local place = 0
for _, id in ipairs(redis.call('ZRANGE', TURNS, 0, -1)) do
  if place >= idle then break end
  for _ = 1, math.min(available(id), idle - place) do
    place = place + 1
    if place > waiting then due[#due + 1] = id end
  end
end
return due
