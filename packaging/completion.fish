# Completes oneseek and oneseekd. The commands and options come from the program's own --help.

function __oneseek_takes_value --argument-names word
    string match -qr -- '^-[a-zA-Z-]+$' "$word"
    and string match -qr -- "^  (-[a-zA-Z],)?$word(,--[a-z-]+)? [A-Z]" $argv[2..]
end

function __oneseek_choices
    set -l words (commandline -opc)
    set -l program $words[1]
    set -l help ($program --help 2>/dev/null)
    set -l commands (string match -r -- '^  [a-z].*' $help)

    # `command` grows by each word that continues a command's name, such as "snapshot pull".
    set -l command ''
    set -l before ''
    for word in $words[2..]
        if string match -qr -- "^  $command"(string escape --style=regex -- $word)' ' $commands
            and not __oneseek_takes_value "$before" $help
            set command "$command$word "
        end
        set before $word
    end
    test -z "$command"; or set help ($program (string split -n ' ' $command) --help 2>/dev/null)

    switch "$before"
        case --format
            string replace -rf -- '^  --format \S+ +([a-z, ]+).*' '$1' $help |
                string match -ra '[a-z]+' | string match -v or
        case --log-level
            printf '%s\n' debug info warning error off
        case --sync
            printf '%s\n' always everysec
        case --when-full
            printf '%s\n' refuse evict
        case '*'
            if __oneseek_takes_value "$before" $help
                __fish_complete_path (commandline -ct)
            else if string match -q -- '-*' (commandline -ct)
                string replace -rf -- '^  (?:-[a-zA-Z],)?(--[a-z-]+)(?: [A-Z]\S*)? *' '$1\t' $help
            else
                string replace -rf -- "^  $command([a-z]+)(?:  +(.*)| .*)" '$1\t${2:-}' $commands
                or __fish_complete_path (commandline -ct)
            end
    end
end

for program in oneseek oneseekd
    complete --erase --command $program
    complete --command $program --no-files --arguments '(__oneseek_choices)'
end
