#!lua flags=allow-oom
-- Whatever a worker held of a job is open again, just as it was leased.

local id, worker, cause = unpack(ARGV)
for _, token in ipairs(redis.call('HKEYS', key(id, 'leases'))) do
  local lease = lease_of(id, token)
  if lease and lease.worker == worker then
    give_back(id, token, lease, cause ~= '' and cause)
    settle(id)
  end
end
