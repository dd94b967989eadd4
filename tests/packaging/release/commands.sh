# shellcheck shell=bash disable=SC2154
# Every command of the first release's CLI, with the results that it gave. release.sh reads this.

# says_no COMMAND...: it exits with 1, which is an answer and not an error.
says_no() {
  local status=0
  "$@" >/dev/null || status=$?
  ((status == 1)) || fail "$* exited with $status and not 1"
}

key_commands() {
  cli ping --wait 10s
  cli set colour blue --ttl 10h
  prints blue cli get colour
  says_no cli get absent
  says_no cli set colour red --if-absent
  says_no cli set absent red --if-present
  cli set colour red --if-value blue --keep-ttl
  prints '3[56]???' cli ttl colour
  cli persist colour
  prints -1 cli ttl colour
  cli expire colour 1h
  prints '3??????' cli ttl colour --ms
  prints 1 cli incr visits
  prints 42 cli incr visits 41
  refuses integer cli incr colour
  prints $'red\n42' cli mget colour visits
  cli exists colour
  prints visits cli exists --stdin <<<$'absent\nvisits'
  prints visits cli scan --match 'v*'
  prints 43 cli <<<$'set other 1\nincr visits'
  cli del colour visits other
  says_no cli del colour
}

store_commands() {
  quietly cli import "$records"
  cli compact
  prints 5004 cli count
  exports "$records" cli
  prints '*tables*' cli stats
  prints '{*"tables":[1-9]*}' cli stats --json
}

snapshot_commands() {
  local file=$scratch/pulled.snapshot
  quietly cli snapshot create monday
  cli set lease lost
  quietly cli snapshot create monday
  prints lost cli --at monday get lease
  quietly cli snapshot rollback monday
  exports "$records" cli --at monday
  prints $'monday\t5004\t*' cli snapshot list
  quietly cli snapshot pull monday "$file"
  quietly cli snapshot delete monday
  quietly cli snapshot push copy "$file"
  refuses --yes cli snapshot restore copy
  quietly cli snapshot restore copy --yes
  exports "$records" cli

  exports "$records" "$bin/oneseek" --snapshot "$file"
  prints '*5004*' "$bin/oneseek" inspect "$file"
  quietly "$bin/oneseek" verify "$file"
  rm -f "$file.repaired"
  quietly "$bin/oneseek" repair "$file" -o "$file.repaired"
  exports "$records" "$bin/oneseek" --snapshot "$file.repaired"

  quietly "$bin/oneseek" build "$records" --fingerprints 32 -o "$file"
  quietly cli snapshot push members "$file"
  cli --at members exists lease
  says_no cli --at members exists absent
}

# every_command: runs `cli` against a daemon that is empty.
every_command() {
  key_commands
  store_commands
  snapshot_commands
  prints '*"writes":500,"errors":0*' cli bench --fill --keys 500 -c 2 -P 8 --json
  prints '*"hits":500,*"errors":0*' cli bench -n 500 --keys 500 -c 2 --json
}
