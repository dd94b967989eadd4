"""The same scripts go to oneseek and to Debian's redis-server, and the replies must agree.

ONESEEK_TEST_SEED picks other arguments.
"""

import json
import os
import random

import pytest

from resp import Connection, Typed

SEED = int(os.environ.get("ONESEEK_TEST_SEED", 1))
RUNS_OF_EACH = 150

# `show` gives any value as one string, with its types, and with a table's keys in order.
PRELUDE = """
local function show(value)
  if type(value) == 'number' then return value ~= value and 'nan' or ('%.17g'):format(value) end
  if type(value) == 'string' then return '"' .. value .. '"' end
  if type(value) == 'userdata' then return 'null' end
  if type(value) ~= 'table' then return tostring(value) end
  local fields = {}
  for k, v in pairs(value) do
    if k ~= 'ignore_error_stats_update' then fields[#fields + 1] = show(k) .. '=' .. show(v) end
  end
  table.sort(fields)
  return '{' .. table.concat(fields, ',') .. '}'
end
local a, b, c = unpack(ARGV)
local x, y = tonumber(a), tonumber(b)
"""


def pick(*choices):
    return lambda rng: rng.choice(choices)


def joined(pieces, most):
    return lambda rng: b"".join(rng.choices(pieces, k=rng.randint(0, most)))


def number(rng):
    return rng.choice([rng.randint(-40, 300), rng.randint(-2**33, 2**33), rng.uniform(-9, 9),
                       rng.choice([-1, 1]) * 2**rng.randrange(63), rng.random() * 1e300, 0.5])


def json_value(rng, depth=0):
    size = rng.randrange(4)
    return rng.choice([
        lambda: number(rng), lambda: rng.choice([None, True, False, "", 'é"/\n\\', "y" * 40]),
        lambda: [json_value(rng, depth + 1) for _ in range(size)],
        lambda: {rng.choice("abc"): json_value(rng, depth + 1)}][:4 if depth < 3 else 2])()


def json_text(rng):
    text = json.dumps(json_value(rng))
    return text if rng.random() < 0.9 else text[:rng.randrange(len(text))]


def command(rng):
    key = rng.choice("pqr")
    return rng.choice([
        ["get", key], ["set", key, small(rng)], ["set", key, "v", "get"], ["incr", key],
        ["mget", key, "q", "none"], ["incrbyfloat", key, "0.5"], ["del", key], ["type", key],
        ["append", key, "1"], ["lcs", key, "q", "idx"], ["keys", key], ["select", rng.randrange(2)],
        ["ping"], ["get"], ["nosuch"], ["multi"], ["dbsize"], ["publish", "news", key]])


small = pick(*range(-6, 12))
whole = pick(0, 1, -1, 7, 127, 128, 255, 256, -129, 65535, 2**31 - 1, -2**31, 2**40, -2**40)
text = joined([bytes([byte]) for byte in b"aaabbA1 ()]-%\0\xe9"], 10)
line = joined([b"a", b"CODE", b" ", b"-", b"\r", b"\n"], 5)
pattern = joined([b"a", b"b", b".", b"%a", b"%D", b"%s", b"%w", b"%p", b"%z", b"%x", b"%u", b"%(",
                  b"[a-b]", b"[^%l1]", b"[]-]", b"[a-]", b"*", b"+", b"-", b"?", b"^", b"$", b"(",
                  b")", b"()", b"(.)", b"(a*)", b"%1", b"%b()", b"%f[%w]", b"%f", b"[", b"%"], 4)
template = joined([b"x", b"%0", b"%1", b"%2", b"%%", b"%y"], 3)
layout = joined([b"<", b">", b"!", b"!4", b"!3", b" ", b"b", b"B", b"h", b"H", b"i", b"I3", b"i8",
                 b"l", b"L", b"T", b"f", b"d", b"x", b"s", b"c2", b"c0"], 4)
packed = joined([bytes([byte]) for byte in b"\0\1\2a\x81\x92\xa1\xc0\xc1\xc3\xca\xcb\xcc\xcd\xce"
                 b"\xd0\xd1\xd2\xd3\xd9\xda\xdc\xde\xff"], 12)

# Each script, with what draws its arguments. None ends in a tail call that can raise an error,
# because LuaJIT cannot name the line of one.
SCRIPTS = [
    ("return {a, x, true, false, {KEYS, {}}, nil, 1}", number),
    ("redis.setresp(x) return {true, false, y > 0}", pick(2, 3), small),
    ("return {{ok = a}, {err = a}, redis.status_reply(a), redis.error_reply(a)}", line),
    ("return ({redis.status_reply(a), redis.error_reply(a), {err = a}})[y]", line, pick(1, 2, 3)),
    ("error(({a, x, {err = 'CODE ' .. a}, true})[y], tonumber(c))",
     small, pick(1, 3, 4, 5), pick(0, 1)),
    ("return {{double = x}, {double = 1 / 0}, {double = a}, {big_number = b}}", number, line),
    ("return {{map = {[a] = {b}}}, {set = {[a] = 1}}, {map = {}}, {map = 1, 2}}", text, text),
    ("return {verbatim_string = {format = a, string = b}}", pick("txt", "md", "long"), text),
    ("return {redis.call('echo', x), tostring(x), redis.sha1hex(b)}", number, text),
    # A map with several keys comes back in another order.
    *[(f"redis.setresp({version}) local reply = redis.{way}(unpack(ARGV)) "
       "return {show(reply), a ~= 'lcs' and reply}", command)
      for version in (2, 3) for way in ("call", "pcall")],
    ("return show({pcall(redis.call, unpack(ARGV))})", command),
    ("return show({xpcall(function() redis.call(unpack(ARGV)) end, show)})", command),
    ("return show({a:find(b, c)})", text, pattern, small),
    ("return show({a:find(b, c, true)})", text, text, small),
    ("return show({a:match(b, c)})", text, pattern, small),
    ("return show({a:gsub(b, c)})", text, pattern, template),
    ("return show({a:gsub(b, {a = 1, b = false}, c)})", text, pattern, small),
    ("return show({a:gsub(b, function(...) return show({...}) end)})", text, pattern),
    ("local t = {} for p, q in a:gmatch(b) do t[#t + 1] = {p, q} end return t", text, pattern),
    ("return {a:rep(y), a:sub(y, c), a:upper(), a:reverse(), a:byte(y, c)}", text, small, small),
    ("local t = {5, 3, 9} table.insert(t, x, y) table.insert(t, 4) return show(t)",
     pick(1, 2, 3, 4), small),
    ("table.sort(ARGV, x > 0 and function(p, q) return p > q end or nil) return ARGV",
     small, small, small, small),
    ("math.randomseed(x) return show({math.random(), math.random(y), math.random(-3, y)})",
     pick(0, 1, -5, 2**31 - 1), small),
    ("return show({math.floor(x), math.fmod(x, 7), math.max(x, y), math.modf(y)})", number, number),
    ("return {bit.band(x, y), bit.bor(x, y), bit.bxor(x, y), bit.bnot(x), bit.tobit(x), "
     "bit.lshift(x, c), bit.arshift(x, c), bit.rol(x, c), bit.bswap(x), bit.tohex(x)}",
     whole, whole, small),
    ("local value = cjson.decode(a) return {show(value), cjson.encode(value)}", json_text),
    ("return {cjson.encode({[x] = b})}", pick(1, 3, 10, 11, 0.5, -1), text),
    ("local own = cjson.new() own.encode_sparse_array(true) own.encode_number_precision(y) "
     "return {own.encode({[20] = x}), cjson.encode(x)}", number, pick(1, 5, 14)),
    ("local bytes = cmsgpack.pack(cjson.decode(a), y, c) "
     "return {bytes, show({cmsgpack.unpack(bytes)})}", json_text, number, text),
    ("local t = {} t[x] = t return {cmsgpack.pack(t)}", pick(1, 2, 0.5)),
    ("return show({cmsgpack.unpack(a)})", packed),
    ("return show({{cmsgpack.unpack_one(a, y)}, {cmsgpack.unpack_limit(a, c, y)}})",
     packed, pick(0, 1, 2, 20, -1), pick(0, 1, 2)),
    ("local bytes = struct.pack(a, y, c, y, c) return {bytes, show({struct.unpack(a, bytes)})}",
     layout, whole, whole),
    ("return show({struct.unpack(a, b, c)})", layout, packed, pick(0, 1, 1, 2, 30)),
    ("return {struct.size(a)}", layout),
    ("local next_one = coroutine.wrap(function() for _, word in ipairs(ARGV) do "
     "coroutine.yield(redis.call('echo', word)) end end) return {next_one(), next_one()}",
     text, text),
    ("return {loadstring('return ARGV[1] .. ...')(b)}", text, text),
]

FIXED_SCRIPTS = [
    "", "return", "return (", "x = 1", "return x", "redis.call = 1", "rawset(_G, 'x', 1)",
    "setmetatable(_G, {})", "getmetatable('').__index = 1", "return rawget(_G, 'x')", "error()",
    "local t\nreturn t.x", "return 1 < 'a'", "return {1e300, -1e300, 0 / 0, -0.9}", "return type",
    "return redis.call()", "return redis.call('get', {})", "local a\nreturn redis.call('nosuch')",
    "return redis.pcall()", "return redis.error_reply(1)", "return redis.status_reply()",
    "redis.setresp()", "redis.setresp(4)", "redis.sha1hex()", "redis.log(1)", "redis.log('a', 1)",
    "redis.log(9, 'a')", "return redis.log(redis.LOG_DEBUG, 'a', {})", "redis.set_repl()",
    "redis.set_repl(9)", "return {redis.replicate_commands(), redis.set_repl(redis.REPL_ALL)}",
    "return {redis.acl_check_cmd('get', 'a'), redis.breakpoint()}", "redis.acl_check_cmd('x')",
    "local t = {} for k, v in pairs(redis) do t[#t + 1] = k .. (k:find('VERSION') and '' or "
    "type(v) == 'number' and v or '') end table.sort(t) return t",
    "redis.setresp(3) return redis.call('info', 'nosuch').verbatim_string.format",
    "redis.call('set', 'w', 1) return redis.call('del', 'w')", "cjson.encode(type)",
    "struct.pack('q')",
    "#!lua", "#!sh\n", "#!lua a=b\n", "#!lua flags=x\n", "#!lua\nreturn 1",
    "#!lua flags=\nerror('x')", "#!lua flags=no-writes,allow-oom\nredis.call('del', 'a')",
]
SHA = "e0e1f9fabfc9d4800c877a703b823ac0578ff8db"
OTHER_COMMANDS = [
    *[[name, "return 1", *words] for name in ("EVAL", "EVALSHA", "EVAL_RO", "EVALSHA_RO")
      for words in ([], [-1], ["x"], [2, "a"], [0, "a"], [1, "a", "b"])],
    *[["COMMAND", "GETKEYS", "EVAL", "", *words]
      for words in ([], [0], [2, "a", "b", "c"], [3, "a"], [-1, "a"], ["x", "a"])],
    *[words.split() for words in (
        "SCRIPT", "SCRIPT NOPE", "SCRIPT KILL", "SCRIPT LOAD (", "SCRIPT FLUSH x",
        f"SCRIPT EXISTS {SHA} x", f"EVALSHA {SHA.upper()} 0", "SCRIPT FLUSH ASYNC",
        f"EVALSHA {SHA} 0", f"EVALSHA {SHA} x", "MULTI", f"EVALSHA {SHA} 0", "EVAL error() 0")],
    ["SCRIPT", "LOAD", "return 1"], ["EVALSHA_RO", SHA, 0], ["EXEC"],
]


@pytest.fixture(params=[2, 3], ids=["RESP2", "RESP3"])
def compare(request, start_daemon, start_redis):
    daemon = start_daemon("--databases", 2, "--sync", "everysec")
    with Connection(daemon.redis_port) as ours, \
            Connection(start_redis("--databases", "2")) as theirs:
        def differences(commands):
            pairs = zip(commands, ours.pipeline(commands), theirs.pipeline(commands))
            return [f"{[str(word).removeprefix(PRELUDE) for word in words]}\n  {our}\n  {their}"
                    for words, our, their in pairs if our != their][:3]

        ours("HELLO", request.param), theirs("HELLO", request.param)
        yield differences


def test_scripts_with_random_arguments_agree_with_redis(compare, request):
    rng, found = random.Random(f"{SEED} {request.node.name}"), []
    for script, *draws in SCRIPTS:
        def arguments():
            return command(rng) if draws == [command] else [draw(rng) for draw in draws]

        found += compare([["EVAL", PRELUDE + script, 1, "key", *arguments()]
                          for _ in range(RUNS_OF_EACH)])
    assert not found, f"seed {SEED}:\n" + "\n".join(found)


def test_errors_and_the_script_commands_agree_with_redis(compare):
    found = [difference for script in FIXED_SCRIPTS
             for difference in compare([["EVAL", script, 0], ["EVAL_RO", script, 0]])]
    found += compare(OTHER_COMMANDS)
    assert not found, "\n".join(found)


def test_a_script_may_give_no_command_that_redis_bars(connection, start_redis):
    with Connection(start_redis()) as theirs:
        names = connection("COMMAND", "LIST")
        for name, ours, entry in zip(names, connection("COMMAND", "INFO", *names),
                                     theirs("COMMAND", "INFO", *names)):
            if Typed(b"+", b"blocking") in ours[2]:
                continue  # As in Redis 7.2, it runs and does not wait.
            if isinstance(entry, list) and Typed(b"+", b"noscript") in entry[2]:
                words = (name.split(b"|") + [b"0"] * 9)[:abs(ours[1])]
                assert connection("EVAL", "return redis.pcall(unpack(ARGV))", 0, *words) == Typed(
                    b"-", b"ERR This Redis command is not allowed from script"), name
