#!lua
-- A result's figures are kept only for the very ending that they were worked out for.

local id, ended, result = unpack(ARGV)
if get(id, 'ended') == ended then
  redis.call('SET', key(id, 'result'), result)
end
