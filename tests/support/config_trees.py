"""Random Hydra config trees, each with a command line.

Every file leaves its mark under the same few keys, so the result shows which files applied, in which order and in
which package. No key is one of the schema's, so that none of wearbench's own rules of merging acts.
"""

import random

import yaml

# A file draws only on later groups, so no defaults list leads back to itself.
GROUPS = ("site", "site/hall", "crew", "crew/shift/night", "tool")
OPTIONS = ("a", "b", "c")
PACKAGES = ("_global_", "_global_", "_global_", "one", "one.two", "three")
PRIMARY = "main"


class Tree:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.files = {}
        self.choices = {}  # by file, the `group` or `group@package` of choices that others may override
        for index, group in reversed(list(enumerate(GROUPS))):
            for option in OPTIONS:
                self._add(f"{group}/{option}", GROUPS[index + 1 :], 0.15)
        self._add(PRIMARY, GROUPS, 0.5)
        self.words = self._words()

    def write(self, folder):
        for name, text in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / f"{name}.yaml").write_text(text, encoding="utf-8")

    def _chance(self, share):
        return self.rng.random() < share

    def _add(self, name, groups, share):
        rng, folder = self.rng, name.rpartition("/")[0]
        chosen = [group for group in groups if self._chance(share)]
        rng.shuffle(chosen)
        self.choices[name] = []
        entries = [self._entry(name, folder, group) for group in chosen]
        if folder and not name.endswith("/a") and self._chance(0.15):
            entries.insert(0, "a")  # extends an option of its own group
        inherited = [key for entry in entries for key in self._choices_below(entry, folder)]
        if inherited and self._chance(0.6):
            entries.append({f"override /{rng.choice(inherited)}": rng.choice([*OPTIONS, None])})
        if self._chance(0.8):
            entries.insert(rng.randint(0, len(entries)), "_self_")
        package = "_global_" if name == PRIMARY else rng.choice(PACKAGES)
        content = ({"defaults": entries} if entries else {}) | self._content(name)
        self.files[name] = f"# @package {package}\n{yaml.safe_dump(content, sort_keys=False)}"

    def _entry(self, name, folder, group):
        rng = self.rng
        relative = not folder or group.startswith(f"{folder}/")
        key = group.removeprefix(f"{folder}/") if relative and self._chance(0.7) else f"/{group}"
        package = f"@{rng.choice([*PACKAGES, '_here_', '_global_.one'])}" if self._chance(0.3) else ""
        style = rng.choices(["option", "file", "null", "list", "optional"], [6, 1, 1, 1, 1])[0]
        if style == "file":
            return f"{key}/{rng.choice(OPTIONS)}{package}"
        if style == "option" and package in ("", "@one", "@one.two", "@three"):
            self.choices[name].append(group + package)
        if style == "optional":
            return {f"optional {key}{package}": rng.choice(["a", "absent"])}
        values = {"option": rng.choice(OPTIONS), "null": None, "list": rng.sample(OPTIONS, 2)}
        return {key + package: values[style]}

    def _choices_below(self, entry, folder):
        key, option = (entry, None) if isinstance(entry, str) else next(iter(entry.items()))
        path = key.removeprefix("optional ").partition("@")[0]
        path = path if path.startswith("/") else f"{folder}/{path}"
        return self.choices.get((f"{path}/{option}" if option else path).lstrip("/"), [])

    def _content(self, name):
        rng, mark = self.rng, name.replace("/", "_")
        if name == PRIMARY:
            return {"last": mark, "seen": {mark: 0}, "fixed": {"number": 1, "items": [1, 2], "spare": 0}}
        extras = {
            "items": [mark] * rng.randint(1, 3),
            "deep": {"er": {rng.choice("pqr"): rng.random()}},
            "maybe": rng.choice([None, 1, "text", {mark: True}]),
            "number": "${fixed.number}",
            "beside": "${.last}",
            "text": "x${fixed.items[1]}_${last}",
            "copied": "${fixed.items}",
        }
        chosen = {key: value for key, value in extras.items() if self._chance(0.3)}
        return {"last": mark, "seen": {mark: rng.randrange(9)}} | chosen

    def _words(self):
        rng, words = self.rng, []
        made = self.choices[PRIMARY]
        for key in made:
            if self._chance(0.35):
                words.append(rng.choice([f"{key}=a", f"{key}=b", f"{key}=c", f"{key}=[c,a]", f"~{key}"]))
        for group in GROUPS:
            key = group + rng.choice(["", "", "@four", "@one.five"])
            if key not in made and self._chance(0.15):
                words.append(f"+{key}={rng.choice([*OPTIONS, '[a,b]'])}")
        values = ["fixed.number=7", "fixed.items=[3,4,5]", "~fixed.spare", "+new.key=1", "++seen.main=2.5"]
        words += [word for word in [*values, "+link=${fixed.number}"] if self._chance(0.25)]
        rng.shuffle(words)
        return words
