-- Stores a stretch of one results partition; store.py describes the keys.
-- ARGV: start, stop, seconds to keep windows, then eight values for each result.
local meta = KEYS[1]
local prefix = string.sub(meta, 1, -#'meta' - 1)
local stored_offset = tonumber(redis.call('HGET', meta, 'offset') or -1)
if stored_offset < tonumber(ARGV[1]) then return 0 end
local keep_s = ARGV[3]

-- A processor that is rebuilding, or that woke from a freeze, sends versions that are old.
-- Other software wins all the same, so that a rebuild after an upgrade replaces everything.
-- The stamp has a field of its own, since Lua takes time over every byte that it is handed.
local function set_unless_older(key, field, version, software, json)
    local stamp_field = '@' .. field
    local stamp = redis.call('HGET', key, stamp_field)
    if stamp then
        local stored_version, stored_software = string.match(stamp, '^(%d+) (.*)')
        if stored_software == software and tonumber(stored_version) > tonumber(version) then
            return false
        end
    end
    redis.call('HSET', key, field, json, stamp_field, version .. ' ' .. software)
    return true
end

local function store_windows(field, stem, revision, version, software, json)
    local key = prefix .. stem .. '/' .. revision
    local is_new = redis.call('EXISTS', key) == 0
    set_unless_older(key, field, version, software, json)
    if is_new then redis.call('EXPIRE', key, keep_s) end
end

local function switch_revision(kind, stem, revision)
    local current = prefix .. stem .. '/' .. revision
    if kind == 'station' then redis.call('PERSIST', current) else redis.call('EXPIRE', current, keep_s) end
    for replaced = 1, tonumber(revision) - 1 do
        redis.call('UNLINK', prefix .. stem .. '/' .. replaced)
    end
end

for i = 4, #ARGV, 8 do
    local offset, kind, field, stem, revision, version, software, json = unpack(ARGV, i, i + 7)
    if tonumber(offset) < stored_offset then
        -- Another aggregator has stored it.
    elseif kind == 'progress' then
        local reached = redis.call('HGET', meta, 'reached') or '0'
        if tonumber(version) > tonumber(reached) then reached = version end
        redis.call('HSET', meta, 'progress', json, 'reached', reached)
    elseif kind == 'windows' then
        store_windows(field, stem, revision, version, software, json)
    elseif set_unless_older(prefix .. 'items', field, version, software, json) then
        redis.call('ZADD', prefix .. 'changes', offset, field)
        if kind == 'vehicle' or kind == 'station' then switch_revision(kind, stem, revision) end
    end
end
if tonumber(ARGV[2]) > stored_offset then redis.call('HSET', meta, 'offset', ARGV[2]) end
return 1
