#pragma once

#include <memory>

#include "server/scripts/host.h"
#include "server/scripts/script.h"

namespace oneseek::server::scripts {

/// A script as one thread has compiled it. It lasts until that thread compiles or runs again.
struct CompiledScript {
  std::shared_ptr<Script> script;
  int function = 0;  ///< Its place in Lua's registry.
};

/// The Lua state of one thread, with the scripts that it has compiled. When it has grown large it
/// starts afresh, and scripts are compiled again as they are called.
class Interpreter {
 public:
  [[nodiscard]] static Interpreter& of_this_thread();
  ~Interpreter();

  /// Null unless this thread has compiled the script, and the cache still holds it. Takes no lock.
  [[nodiscard]] const CompiledScript* find(const Sha& sha) const;
  [[nodiscard]] Result<const CompiledScript*> compile(std::shared_ptr<Script> script, Host& host);
  /// Writes what the script returns. An error that it raises or returns is a refusal. Any other
  /// failure has stopped it, and its writes must be undone.
  [[nodiscard]] Result<> run(const CompiledScript& compiled, Words keys, Words arguments,
                             Host& host, Reply& reply);

 private:
  class State;

  Interpreter();

  std::unique_ptr<State> state_;  ///< Null until it is needed.
};

}  // namespace oneseek::server::scripts
