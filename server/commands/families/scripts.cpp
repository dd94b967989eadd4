#include "server/commands/families/families.h"
#include "server/commands/script_host.h"
#include "server/scripts/interpreter.h"

namespace oneseek::server::commands {
namespace {

using scripts::CompiledScript;
using scripts::Interpreter;
using scripts::Script;
using scripts::ScriptCache;
using scripts::Sha;

/// EVAL SCRIPT COUNT KEY... ARGUMENT...
constexpr KeyPositions kScriptKeys{.count_at = 2};
constexpr size_t kFirstScriptKey = 3;

Result<> check_scripts_are_on(const Call& call) {
  if (!call.client.services.config.no_scripts) return {};
  return refuse("scripts are turned off; start the server without --no-scripts to run them");
}

tl::unexpected<Error> no_such_script() {
  return fail(prefixed_error("NOSCRIPT", "No matching script. Please use EVAL."));
}

Result<Sha> sha_of_body(std::string_view body) {
  if (body.size() <= scripts::kMaxScriptBytes) return Sha::of(body);
  return refuse("the script is over the limit of " +
                std::to_string(scripts::kMaxScriptBytes >> 20) + " MiB; pass data as arguments");
}

Result<Sha> sha_argument(std::string_view word) {
  if (const std::optional<Sha> sha = Sha::from_word(word)) return *sha;
  return no_such_script();
}

Result<Words> script_keys(Words words) {
  const Result<int64_t> count = integer_argument(words[kScriptKeys.count_at]);
  ONESEEK_TRY(count);
  if (*count < 0) return refuse("Number of keys can't be negative");
  if (std::cmp_greater(*count, words.size() - kFirstScriptKey)) {
    return refuse("Number of keys can't be greater than number of args");
  }
  return words.subspan(kFirstScriptKey, *count);
}

/// This thread's copy of a script. One that the cache lacks is made from `body`, if there is one,
/// and is cached if it compiles.
Result<const CompiledScript*> prepare_script(Call& call, ScriptHost& host, const Sha& sha,
                                             std::optional<std::string_view> body) {
  Interpreter& interpreter = Interpreter::of_this_thread();
  if (const CompiledScript* compiled = interpreter.find(sha)) {
    compiled->script->note_use();
    return compiled;
  }
  ScriptCache& cache = call.client.services.scripts;
  if (std::shared_ptr<Script> cached = cache.find(sha)) {
    cached->note_use();
    return interpreter.compile(std::move(cached), host);
  }
  if (!body) return no_such_script();
  const Result<std::shared_ptr<Script>> script = Script::parse(sha, *body);
  ONESEEK_TRY(script);
  Result<const CompiledScript*> compiled = interpreter.compile(*script, host);
  if (compiled) cache.add(*script, ScriptCache::Source::eval);
  return compiled;
}

Result<> run_script(Call& call, ScriptHost& host, const CompiledScript& compiled, Words keys) {
  const Script::Writes writes = compiled.script->writes;
  const bool called_read_only = (call.command->flags & kMayWrite) == 0;
  if (writes == Script::Writes::yes && !call.client.may_write()) {
    return fail(
        prefixed_error("READONLY", "Can not run script with write flag on readonly replica"));
  }
  if (writes == Script::Writes::yes && called_read_only) {
    return refuse("Can not execute a script with write flag using *_ro command.");
  }
  if (writes == Script::Writes::no || called_read_only) host.forbid_writes();
  const Words arguments = call.words.subspan(kFirstScriptKey + keys.size());
  return Interpreter::of_this_thread().run(compiled, keys, arguments, host, call.reply);
}

Result<> evaluate(Call& call, const Result<Sha>& sha, std::optional<std::string_view> body) {
  ONESEEK_TRY(check_scripts_are_on(call));
  ONESEEK_TRY(sha);
  const Result<Words> keys = script_keys(call.words);
  ONESEEK_TRY(keys);
  ScriptHost host(call, *keys);
  const Result<const CompiledScript*> compiled = prepare_script(call, host, *sha, body);
  return host.conclude(compiled ? run_script(call, host, **compiled, *keys)
                                : fail(compiled.error()));
}

Result<> eval(Call& call) {
  return evaluate(call, sha_of_body(call.words[1]), call.words[1]);
}

Result<> evalsha(Call& call) {
  return evaluate(call, sha_argument(call.words[1]), std::nullopt);
}

Result<> script_load(Call& call) {
  ONESEEK_TRY(check_scripts_are_on(call));
  const Result<Sha> sha = sha_of_body(call.words[2]);
  ONESEEK_TRY(sha);
  ScriptHost host(call, {});
  const Result<const CompiledScript*> compiled = prepare_script(call, host, *sha, call.words[2]);
  ONESEEK_TRY(compiled);
  call.client.services.scripts.add((*compiled)->script, ScriptCache::Source::load);
  call.reply.bulk(sha->text());
  return {};
}

Result<> script_exists(Call& call) {
  ONESEEK_TRY(check_scripts_are_on(call));
  call.reply.array(call.words.size() - 2);
  for (const std::string_view word : call.words.subspan(2)) {
    const std::optional<Sha> sha = Sha::from_word(word);
    call.reply.zero_or_one(sha && call.client.services.scripts.find(*sha) != nullptr);
  }
  return {};
}

Result<> script_flush(Call& call) {
  ONESEEK_TRY(check_scripts_are_on(call));
  const std::string_view mode = call.words.size() == 2 ? "sync" : call.words[2];
  if (call.words.size() > 3 || !(spells(mode, "sync") || spells(mode, "async"))) {
    return refuse("SCRIPT FLUSH only support SYNC|ASYNC option");
  }
  call.client.services.scripts.clear();
  call.reply.ok();
  return {};
}

Result<> script_kill(Call& call) {
  ONESEEK_TRY(check_scripts_are_on(call));
  if (!call.client.services.script_kills.kill_all()) {
    return fail(prefixed_error("NOTBUSY", "No scripts in execution right now."));
  }
  call.reply.ok();
  return {};
}

}  // namespace

Family script_commands() {
  // FLUSH cannot be undone. On a worker from the start, an EXEC that holds it is not run again.
  // clang-format off
  static constexpr Command kRows[] = {
      {"eval",          -3, kNoScript | kMayWrite,  kScriptKeys, eval},
      {"evalsha",       -3, kNoScript | kMayWrite,  kScriptKeys, evalsha},
      {"eval_ro",       -3, kNoScript | kRead,      kScriptKeys, eval},
      {"evalsha_ro",    -3, kNoScript | kRead,      kScriptKeys, evalsha},
      {"script",        -2, kContainer | kNoScript, kNoKeys,     help},
      {"script|load",    3, kLengthy,               kNoKeys,     script_load},
      {"script|exists", -3, 0,                      kNoKeys,     script_exists},
      {"script|flush",  -2, kBrief,                 kNoKeys,     script_flush},
      {"script|kill",    2, 0,                      kNoKeys,     script_kill},
      {"script|help",    2, 0,                      kNoKeys,     help},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
