"""A script that runs away ends in an error, and none leaves a trace for the next."""

import pytest

from resp import NULL, Connection

DOUBLING = "local t = {} for i = 1, 60 do t = {t, t, t, t, t, t, t, t} end "
SPIN = "local function spin() while true do end end "

ENDLESS = [
    "while true do end",
    "local function f() return f() end f()",
    SPIN + "while true do pcall(spin) end",
    SPIN + "while true do xpcall(spin, spin) end",
    SPIN + "while true do xpcall(error, spin) end",
    SPIN + "while true do coroutine.resume(coroutine.create(spin)) end",
    SPIN + "while true do pcall(coroutine.wrap(function() xpcall(spin, spin) end)) end",
    SPIN + "while true do pcall(table.sort, {3, 2, 1}, spin) end",
    SPIN + "while true do pcall(string.gsub, 'abc', '.', spin) end",
    SPIN + "while true do setmetatable({}, {__gc = spin}) collectgarbage() end",
    SPIN + "while true do pcall(load, spin) end",
    SPIN + "table.foreach({1}, spin)",
    "while true do redis.call('get', 'k') end",
    "while true do redis.pcall('keys', '*') end",
    "table.insert({}, -2e9, 1)",
    "local t, s = {}, string.rep('x', 2e6) for i = 1, 1e5 do t[i] = s end table.sort(t)",
    "string.find(string.rep('a', 80), string.rep('a*', 40) .. 'b')",
    "string.match(string.rep('a', 40), string.rep('a?', 40) .. string.rep('a', 40) .. 'b')",
    "string.gsub(string.rep('a', 1e6), '.-b', '')",
    "for _ in string.gmatch(string.rep('(', 1e6), '%b()') do end",
    DOUBLING + "cmsgpack.pack(t)",
    DOUBLING + "return t",
]
GREEDY = [
    "local s = 'x' while true do s = s .. s end",
    "local t, s = {}, string.rep('x', 1e6) while true do t[#t + 1] = s .. #t end",
    "local t = {} for i = 1, 1e9 do t[i] = i end",
    "while true do pcall(string.rep, 'x', 3e9) end",
    "local t, s = {}, string.rep('x', 1e7) for i = 1, 150 do t[i] = s end table.concat(t)",
    "string.gsub(string.rep('x', 1e6), '.+', string.rep('%0', 1e4))",
    "local t = {string.rep('x', 1e5)} for i = 1, 60 do t = {t, t} end cjson.encode(t)",
    "cjson.encode_sparse_array(false, 0) cjson.encode({[2e9] = 1})",
    "cjson.decode('[' .. string.rep('{},', 1e7) .. '1]')",
    "redis.call('set', 'large', string.rep('x', 1e7)) redis.call('mget'" + ", 'large'" * 30 + ")",
]
NESTED = [
    "local function f() coroutine.wrap(f)() end f()",
    "local function f() string.gsub('a', '.', f) end f()",
    "local function f() table.sort({1, 2}, f) end f()",
    "local function f() pcall(f) end f()",
    "local function f() xpcall(f, f) end f()",
    "tostring(setmetatable({}, {__tostring = tostring}))",
    "setmetatable({}, {__call = pcall})()",
]


def assert_each_is_undone(daemon, scripts, reason):
    with Connection(daemon.redis_port) as client:
        for script in scripts:
            reply = client("EVAL", "redis.call('set', 'trace', 1) " + script, 0)
            assert reason in getattr(reply, "body", b""), (script, reply)
            assert client("EVAL", "return redis.call('get', 'trace')", 0) == NULL, script


def test_endless_work_is_stopped(start_daemon):
    assert_each_is_undone(start_daemon("--script-timeout", "30ms"), ENDLESS, b"--script-timeout")


def test_endless_allocation_is_stopped(start_daemon):
    assert_each_is_undone(start_daemon("--script-timeout", "2m"), GREEDY, b"256 MiB of memory")


@pytest.mark.parametrize("stack_kib", [8192, 512])
def test_calls_that_nest_without_end_are_stopped(start_daemon, stack_kib):
    daemon = start_daemon(prefix=["prlimit", f"--stack={stack_kib << 10}"])
    with Connection(daemon.redis_port) as client:
        for script in NESTED:
            # Lua's own stack may fill first, which is an error that the script can catch.
            reply = client("EVAL", script + " error('stack overflow')", 0)
            assert b"too deeply" in reply.body or b"stack overflow" in reply.body, (script, reply)
    assert_each_is_undone(daemon, NESTED[:1], b"nested its calls too deeply")


def test_deep_recursion_and_deep_values_are_errors(connection):
    for script, reason in [
        ("local function f() return 1 + f() end f()", b"stack overflow"),
        ("local t = {} t[1] = t cjson.encode(t)", b"excessive nesting"),
        ("cjson.decode(string.rep('[', 2000))", b"too many nested"),
        ("cjson.decode_max_depth(1e6)", b"between 1 and 1000"),
        ("cmsgpack.unpack(string.rep('\\145', 1e6))", b"ERR"),
        ("cmsgpack.unpack('\\221\\255\\255\\255\\255')", b"Missing bytes"),
        ("string.find('a', string.rep('a*', 1e5))", b"too complex"),
        ("return " + "(" * 100_000, b"too many syntax levels"),
        ("coroutine.wrap(pcall)", b"Lua function expected"),
        ("error({})", b"unknown error"),
    ]:
        assert reason in connection("EVAL", script, 0).body, script
    reply = connection("EVAL", "local t = {} t[1] = t return t", 0)
    for _ in range(128):
        [reply] = reply
    assert reply.body == b"ERR reached lua stack limit"


def test_the_globals_are_these_and_no_more(connection):
    names = connection("EVAL", "local t = {} for k in pairs(_G) do t[#t + 1] = k end return t", 0)
    assert sorted(names) == b"""ARGV KEYS _G _VERSION assert bit cjson cmsgpack collectgarbage
        coroutine error gcinfo getmetatable ipairs load loadstring math next pairs pcall rawequal
        rawget rawset redis select setmetatable string struct table tonumber tostring type unpack
        xpcall""".split()
    assert connection("EVAL", "return type(string.dump) .. type(('').dump)", 0) == b"nilnil"
    assert b"wrong mode" in connection("EVAL", b"\x1bLJ\x02\x0a", 0).body
    assert b"wrong mode" in connection("EVAL", "return {select(2, loadstring('\\27LJ'))}", 0)[0]
    assert b"nonexistent global" in connection("EVAL", "loadstring('return io')()", 0).body
    assert connection("EVAL", "return 1LL + 1", 0).kind == b"-"


def test_no_shared_table_can_be_changed(connection):
    """Tries each way to write on each table that can be reached from the globals and strings."""
    assert connection("EVAL", """
        local seen, tables, changed = {[KEYS] = true, [ARGV] = true}, 0, {}
        local function visit(t, path)
          if type(t) ~= 'table' or seen[t] then return end
          seen[t], tables = true, tables + 1
          for way, write in pairs({assign = function() t.trace = 1 end,
                                   rawset = function() rawset(t, 'trace', 1) end,
                                   insert = function() table.insert(t, 1) end,
                                   setmetatable = function() setmetatable(t, {}) end}) do
            if pcall(write) then changed[#changed + 1] = path .. ' by ' .. way end
          end
          select(2, pairs(t)).trace = 1
          if rawget(t, 'trace') then changed[#changed + 1] = path .. ' by pairs' end
          for name, value in pairs(t) do visit(value, path .. '.' .. name) end
          visit(getmetatable(t), path .. ' metatable')
        end
        visit(_G, '_G') visit(getmetatable(''), 'strings') visit(getmetatable(1LL), 'cdata')
        return {tables, changed}""", 0) == [11, []]


def test_settings_last_for_one_run(connection):
    probe = "return {cjson.encode(1 / 3), redis.call('get', 'none') == false, #KEYS, #ARGV}"
    before = connection("EVAL", probe, 0)
    assert connection("EVAL", """cjson.encode_number_precision(3) redis.setresp(3)
        KEYS[1], ARGV[1] = 1, 1 collectgarbage('stop') return cjson.encode(1 / 3)""", 0) == b"0.333"
    assert connection("EVAL", probe, 0) == before == [b"0.33333333333333", 1, 0, 0]

    draw = "return {math.random(1e9), math.random(1e9)}"
    seeded = connection("EVAL", "math.randomseed(1) " + draw, 0)
    connection("EVAL", "math.randomseed(1)", 0)
    assert connection("EVAL", draw, 0) != seeded
