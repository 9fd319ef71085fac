#!lua
-- Only the holder of a sequence's lease says how it stands. Its proof begins anew with each lease,
-- and has no hole: a segment is taken only at the offset where the proof ends.

local id, token, standing, segment, offset = unpack(ARGV)
if not lease_of(id, token) then return false end
if offset == '0' then
  redis.call('DEL', key(id, 'proof'), key(id, 'batches'))
  if get(id, 'batches') then redis.call('HSET', key(id), 'batches', 0) end
  redis.call('HSET', key(id), 'segments', 0, 'proof_bytes', 0, 'proof_end', 0)
end
if get(id, 'proof_end') ~= offset then return false end
if segment ~= '' then
  keep_segment(id, segment)
  add(id, 'proof_end', #segment)
end
redis.call('HSET', key(id), 'sequence', standing)
return 1
