#!lua flags=allow-oom
-- A process is on a registry only while it keeps saying so. A duration of 0 takes it off.

local name, duration = ARGV[1], tonumber(ARGV[2])
for at = 3, #ARGV do
  redis.call('ZADD', ARGV[at], now + duration, name)
  redis.call('ZREMRANGEBYSCORE', ARGV[at], 0, now)
end
