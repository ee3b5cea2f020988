"""Completion in bash, by Hydra's protocol. Hydra's own script serves only `python FILE.py`."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from generator.cli.text import is_wearbench
from generator.support.errors import WearbenchError

# `python` may have had a completion before ours, which still gets every other command line.
_INSTALL = r"""
_wearbench_complete() {
    local line=${COMP_LINE:0:COMP_POINT} words choice program=()
    read -ra words <<< "$line"
    if [[ ${words[0]##*/} == wearbench ]]; then
        program=("${words[0]/#\~/$HOME}")
    elif [[ ${words[1]} == -m && ${words[2]} =~ ^(generator|benchmarks)$ && $line == *"${words[2]} "* ]]; then
        program=("${words[0]/#\~/$HOME}" -m "${words[2]}")
    fi
    if [[ ${#program[@]} != 0 ]]; then
        local word=${line##* }
        local typed=${word%"$2"}
        COMPREPLY=()
        while IFS= read -r choice; do
            COMPREPLY+=("${choice#"$typed"}")
        done < <(COMP_LINE=$line "${program[@]}" -sc query=bash 2> /dev/null)
        if [[ ${#COMPREPLY[@]} == 1 && $COMPREPLY == *[=./] ]]; then compopt -o nospace 2> /dev/null; fi
    elif [[ ${_wearbench_before[${1##*/}]} =~ -F\ ([^ ]+) ]]; then
        "${BASH_REMATCH[1]}" "$@"
    fi
}
declare -gA _wearbench_before
for _wearbench_program in python python3 wearbench; do
    if [[ $(complete -p $_wearbench_program 2> /dev/null) != *_wearbench_complete* ]]; then
        _wearbench_before[$_wearbench_program]=$(complete -p $_wearbench_program 2> /dev/null || true)
    fi
    complete -o default -F _wearbench_complete $_wearbench_program
done
"""
_UNINSTALL = """
for _wearbench_program in "${!_wearbench_before[@]}"; do
    complete -r "$_wearbench_program"
    eval "${_wearbench_before[$_wearbench_program]}"
done
unset _wearbench_before _wearbench_program _wearbench_complete
"""
_FLAGS = (
    "--cfg",
    "--config-dir",
    "--config-name",
    "--help",
    "--info",
    "--multirun",
    "--resolve",
    "--version",
)


def complete(request: str, commands: Iterable[str], keys: Mapping[str, Iterable[str]]) -> None:
    """Answer `-sc REQUEST`.

    Args:
        keys: For each command that takes a config, the keys that it adds to the generator's. The main command of
            a package has the name "".
    """
    if request == "query=bash":
        words = re.split(r"\s+", os.environ.get("COMP_LINE", "").lstrip())
        *before, word = words[1 if is_wearbench() else 3 :] or [""]
        for choice in _choices(before, word, list(commands), keys):
            print(choice)
    elif script := {"install=bash": _INSTALL, "uninstall=bash": _UNINSTALL}.get(request):
        print(script.strip())
    else:
        raise WearbenchError(f"-sc {request}: completion is for bash. Give install=bash or uninstall=bash.")


def _choices(
    before: list[str], word: str, commands: list[str], keys: Mapping[str, Iterable[str]]
) -> list[str]:
    command = before[0] if before and before[0] in commands else ""
    if not before and command not in keys:
        return sorted(choice for choice in (*commands, "--help", "--version") if choice.startswith(word))
    if command not in keys or before[-1:] in (["--config-dir"], ["-cd"]):
        return []  # so that the shell offers files
    sign = word[: len(word) - len(word.lstrip("+~"))]
    start, found = word[len(sign) :], set(() if before or sign else commands)
    with suppress(WearbenchError, OSError), warnings.catch_warnings(action="ignore"):  # it is half written
        for choice in (
            _FLAGS if word.startswith("-") else _overrides(before[bool(command) :], start, keys[command])
        ):
            found.add(choice)
    return sorted(sign + choice for choice in found if choice.startswith(start))


def _overrides(before: list[str], word: str, keys: Iterable[str]) -> Iterator[str]:
    from generator.cli.flags import group_of, parse_flags, take_source
    from generator.cli.launcher import Launcher
    from generator.config.compose.catalogue import groups

    arguments = parse_flags("generator", "", [typed for typed in before if typed not in ("-h", "--help")])
    config_dir, (key, equals, values) = arguments.config_dir, word.partition("=")
    offered = groups(config_dir)
    if equals:
        options = (
            Launcher([], config_dir).offered() if key == "hydra/launcher" else offered.get(group_of(key))
        )
        chosen = values[: values.rfind(",") + 1]
        yield from (f"{key}={chosen}{option}" for option in options or () if re.fullmatch(r"[\w.-]+", option))
        return

    from generator.config.check import check
    from generator.config.compose.overrides import expand
    from generator.config.compose.resolve import compose
    from generator.config.schema.base import plain
    from generator.config.schema.run import TOP_LEVEL_KEYS

    groups_and_keys = [name for name in [*offered, "hydra/launcher"] if name not in ("base", "suite")]
    yield from (f"{name}=" for name in [*groups_and_keys, *keys] if re.fullmatch(r"[\w/-]+", name))
    nested = ("model", "splits", "output", "execution", "limits")
    yield from (name + ("." if name in nested else "=") for name in TOP_LEVEL_KEYS)
    if "." in word:
        words = [typed for typed in arguments.overrides if not typed.lstrip("+").startswith("hydra")]
        overrides = expand(words, sweep=True, config_dir=config_dir)[0]
        data = compose(take_source(overrides, arguments), overrides, config_dir)
        checked = check({name: data[name] for name in TOP_LEVEL_KEYS if name in data})
        yield from _children(plain(checked.run), word.split(".")[:-1])


def _children(node: Any, path: Sequence[str]) -> Iterator[str]:
    for name in path:
        node = {str(key): item for key, item in node.items()}.get(name) if isinstance(node, Mapping) else None
    for key, value in node.items() if isinstance(node, Mapping) else ():
        if re.fullmatch(r"\w+", str(key)):
            yield ".".join([*path, str(key)]) + ("." if isinstance(value, Mapping) else "=")
