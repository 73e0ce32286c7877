import json
import re
import subprocess
import sys
from pathlib import Path

root, folder = map(Path, sys.argv[1:])
# Marked as {kind:text}: keyword, function, constant, number, operator, string, remark.
MARKED = """\
{k:import} converters; {r:// plant 5}
{k:plant} P(gain: V, L2 = {n:8.2µH} {o:+-} {n:20%}) { {k:state} x[{n:2}]; {k:input} d: {c:pwm};
  {k:disturbance} load; {k:output} y = gain * state + offset; {k:let} set = {n:4k7} * {c:pi};
  {k:der}(x) = {f:sqrt}(sum); {k:next}(x) = {n:.5e-3}; {k:estimate} x = y; }
{r:/* let 1}
{r:let */} {k:controller} c {
  {k:reference} r; {k:sample} {n:1us}; {k:horizon} {n:2}; {k:blocking} {k:matrix} T;
  {k:target} y = {n:5V}; {k:minimize} {f:delta}(d)^{n:2};
  {k:terminal} {k:minimize} {c:lqr}; {k:constrain} {k:soft}({n:1}) y {o:<=} start;
  {k:domain} x {k:in} [a, b]; }
{k:circuit} { {k:supply} v; {k:resistors} E96; {k:capacitors} E12; {k:use} A; {k:modulator};
  {k:sense} x {k:gain} {n:1} {k:offset} {n:2V}; {k:drive} d; }
{k:scenario} s { {k:duration} t; {k:band} b; {k:delay} t; {k:start} x = a; {k:sweep} a {k:in} {b};
  {k:at} {n:1us} {k:set} load = a; {k:expect} ripple {k:at} t {o:<=} a; }
{k:tune} q {k:in} [a, {c:inf}]; {k:let} limit = ramp * over + {f:inv}(step);
{k:plant} Q { {k:netlist} { {k:inductor} i(a, b) = L {k:series} r; {k:load} (a, b) = load; }
  {k:output} y = {f:v}(a); }
{k:controller} c { {k:limit} {f:mean}(i) {o:<=} limit; {k:ramp} y {k:over} t; {k:integrate} y;
  {k:observe} y {k:noise} a; {k:latency} n; {k:reference} r {k:preview} n;
  {k:minimize} e {k:at} {k:steps} a {k:to} b; {k:minimize} e {k:at} {k:step} a; }
{k:circuit} { {k:stage}; {k:hold} none; {k:sense} y {k:source} r; }
{k:scenario} s { {k:start} {k:off}; {k:noise} y {k:rms} a; {k:set} a = off; }
{k:part} A: opamp { delay = t; order = {s:"a // b"}; {k:unit} out = a; {k:pins} vdd = b; }
"""
MARK = re.compile(r"\{(\w):(.*?)\}")
lines = MARK.sub(r"\2", MARKED).splitlines()


def visible(kinds, line):
    return "".join(" " if c == " " else kind for kind, c in zip(kinds, line, strict=True))


def kinds_of(marked):
    parts = MARK.split(marked) + ["", ""]
    return "".join(
        "." * len(plain) + kind * len(text)
        for plain, kind, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    )


def compare(editor, found):
    for kinds, line, marked in zip(found, lines, MARKED.splitlines(), strict=True):
        got, wanted = visible(kinds, line), visible(kinds_of(marked), line)
        assert got == wanted, f"{editor}:\n{line}\n{got}\n{wanted}"


keywords = re.findall(r"^\w+: '([a-z]+)';", (root / "grammar/Mpc.g4").read_text(), re.M)
assert {*keywords, "inductor", "load"} == {
    text for kind, text in MARK.findall(MARKED) if kind == "k"
}

folder.mkdir(exist_ok=True)
(folder / "sample.mpc").write_text("\n".join(lines) + "\n")
(folder / "dump.vim").write_text("""
let g:Group = {row, i -> synIDattr(synID(row, byteidx(getline(row), i) + 1, 1), 'name')}
let g:Groups = {row -> map(range(strchars(getline(row))), {_, i -> g:Group(row, i)})}
call writefile([json_encode(map(range(1, line('$')), {_, row -> g:Groups(row)}))], 'groups.json')
quit!
""")
setup = f"set encoding=utf-8 runtimepath+={root}/editors/vim | filetype plugin on | syntax on"
vim = ["vim", "-Nesn", "-u", "NONE", "-i", "NONE", "--cmd", setup, "-S", "dump.vim", "sample.mpc"]
subprocess.run(vim, cwd=folder, stdin=subprocess.DEVNULL, check=True)
GROUPS = dict(Function="f", Constant="c", Number="n", Operator="o", String="s", Comment="r")
rows = json.loads((folder / "groups.json").read_text())
compare("Vim", [[GROUPS.get(name[3:], "k") if name else "." for name in row] for row in rows])

extension = root / "editors/vscode"
contributes = json.loads((extension / "package.json").read_text())["contributes"]
assert json.loads((extension / contributes["languages"][0]["configuration"]).read_text())
grammar = json.loads((extension / contributes["grammars"][0]["path"]).read_text())
assert grammar["scopeName"] == contributes["grammars"][0]["scopeName"]
SCOPES = {
    "comment": "r",
    "string": "s",
    "support": "f",
    "constant.language": "c",
    "constant.numeric": "n",
    "keyword.operator": "o",
    "": "k",
}

# TextMate takes the leftmost match, and of those the first pattern: so does an alternation.
rules = grammar["patterns"]
patterns = [rule.get("match") or f"{rule['begin']}(?s:.*?){rule['end']}" for rule in rules]
text = "\n".join(lines)
kinds = ["\n" if c == "\n" else "." for c in text]
for match in re.finditer("|".join(f"({p})" for p in patterns).replace(r"\s", "[ ]"), text, re.M):
    scope = rules[match.lastindex - 1]["name"]
    kind = next(kind for start, kind in SCOPES.items() if scope.startswith(start))
    kinds[match.start() : match.end()] = re.sub(".", kind, match[0])
compare("VS Code", "".join(kinds).splitlines())
