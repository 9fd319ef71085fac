#!lua flags=allow-oom
-- A halted job gives out no more leases, and keeps every subtree. The first reason stands.

local id, status, message = unpack(ARGV)
if get(id, 'pending') then
  halt(id, status, message)
  settle(id)
end
