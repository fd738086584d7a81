"""Translate a kernel's PTX to C, and compile it: `python ptx.py PTX LIBRARY`. An unknown instruction is an error.

Every register is 64 bits of a C variable, and an instruction reads and writes as many as its type says. STANDIN_SWAP,
such as `sqrt.rn.f32=neg.f32`, replaces the first of one instruction by another.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

HEAD = """
#include <math.h>
#include <stdint.h>
typedef uint64_t R;
typedef struct { R first, size; } Range;
#define INLINE static inline __attribute__((always_inline))
INLINE float f32(R r) { union { uint32_t u; float f; } v = {r}; return v.f; }
INLINE double f64(R r) { union { R u; double f; } v = {r}; return v.f; }
INLINE R of_f32(float f) { union { float f; uint32_t u; } v = {f}; return v.u; }
INLINE R of_f64(double f) { union { double f; R u; } v = {f}; return v.u; }
INLINE R field(unsigned bits) { return bits > 63 ? ~0ull : (1ull << bits) - 1; }
INLINE R saturated(double x, double low, double high) { return x != x ? 0 : (int64_t)fmin(fmax(x, low), high); }
INLINE R permuted(R pair, R order) {
    R word = 0;
    for (int k = 0; k < 4; k++, order >>= 4) {
        R byte = pair >> 8 * (order & 7) & 255;
        word |= (order & 8 ? -(byte >> 7) & 255 : byte) << 8 * k;
    }
    return word;
}
static int faults(R address, R size, int *last, Range *memory, int count) {
    for (int k = 0; k < count; k++, *last = (*last + 1) % count)
        if (*last < count && address - memory[*last].first < memory[*last].size)
            return address % size || address + size > memory[*last].first + memory[*last].size;
    return 1;
}
"""
FORMULAS = {
    "mov": "{a}", "cvta": "{a}", "add": "{a} + {b}", "sub": "{a} - {b}", "mul": "{a} * {b}", "div": "{a} / {b}",
    "rem": "{a} % {b}", "mad": "{a} * {b} + {c}", "neg": "-{a}", "and": "{a} & {b}", "or": "{a} | {b}",
    "xor": "{a} ^ {b}", "not": "~{a}", "min": "{a} < {b} ? {a} : {b}", "max": "{a} > {b} ? {a} : {b}",
    "abs": "{a} < 0 ? -{a} : {a}",
}  # fmt: skip
ON_FLOATS = {
    "fma": "fma{f}({a}, {b}, {c})", "sqrt": "sqrt{f}({a})", "rcp": "1 / {a}", "abs": "fabs{f}({a})",
    "min": "fmin{f}({a}, {b})", "max": "fmax{f}({a}, {b})", "copysign": "copysign{f}({b}, {a})",
}  # fmt: skip
RELATIONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
SPECIAL = {"%tid.x": "thread", "%ntid.x": "size", "%ctaid.x": "block"}
KNOWN = {"rn", "rzi", "lo", "wide", "uni", "to", "global", "param", "nc", "l", "r", "wrap", "add", "v2", "v4"}


def bits(operand):
    if re.fullmatch(r"0[fd][0-9A-F]+", operand):
        return f"0x{operand[2:]}ull"
    return SPECIAL.get(operand) or (
        operand.replace("%", "_") if "%" in operand or operand.isidentifier() else f"(R){operand.rstrip('U')}ll"
    )


def width(kind):
    return 1 if kind == "pred" else int(kind[1:])


def read(operand, kind):
    if kind == "pred":
        return f"({bits(operand)} & 1)"
    return (
        f"{kind}({bits(operand)})"
        if kind[0] == "f"
        else f"(({'u' * (kind[0] != 's')}int{width(kind)}_t){bits(operand)})"
    )


def write(target, kind, value):
    return f"{bits(target)} = " + (f"of_{kind}({value});" if kind[0] == "f" else f"({value}) & field({width(kind)});")


def access(name, modifiers, kind, operands):
    place = next(operand for operand in operands if operand.startswith("["))
    base, _, offset = place.strip("[]").partition("+")
    values = next(operand for operand in operands if operand != place).strip("{}").split(",")
    cell, check = f"(({'u' * (kind[0] != 's')}int{width(kind)}_t *)at)", ""
    if "param" in modifiers:
        base = f"(R)arguments[{base.rpartition('_')[2]}]"
    else:
        base = bits(base)
        check = f"static int last; if (faults(at, {len(values) * width(kind) // 8}, &last, memory, count)) return 1;"
    if name in ("atom", "red"):
        old = f"{bits(operands[0])} = old;" * (name == "atom")
        moves = [f"R old = *{cell}; *{cell} += {bits(operands[-1])}; {old}"]
    else:
        pairs = [(bits(value.strip()), f"{cell}[{k}]") for k, value in enumerate(values)]
        moves = [f"{a} = {b};" if name == "ld" else f"{b} = {a};" for a, b in pairs]
    return f"R at = {base} + {offset or 0}; {check} {' '.join(moves)}"


def statement(opcode, operands):
    name, *parts = opcode.split(".")
    kinds = [part for part in parts if re.fullmatch(r"[busf](8|16|32|64)|pred", part)]
    modifiers = [part for part in parts if part not in kinds]
    if name != "setp" and not set(modifiers) <= KNOWN:
        raise KeyError(opcode)
    if name in ("ret", "bra"):
        return "return 0;" if name == "ret" else f"goto {operands[0]};"
    kind, (target, *sources), size = kinds[-1], operands, width(kinds[-1])
    if name in ("ld", "st", "atom", "red"):
        return access(name, modifiers, kind, operands)
    if name == "mov" and "{" in target + sources[0]:
        low, high = map(str.strip, (target if "{" in target else sources[0]).strip("{}").split(","))
        half = f"b{size // 2}"
        if "{" in target:
            return write(low, half, bits(sources[0])) + write(high, half, f"{bits(sources[0])} >> {size // 2}")
        return write(target, kind, f"(R){read(high, half)} << {size // 2} | {read(low, half)}")
    a, b, c = [*(read(source, kind) for source in sources[:3]), "", ""][:3]
    if name == "setp":
        (relation,) = modifiers
        unordered = f"({a} != {a} || {b} != {b})"
        if relation in ("num", "nan"):
            return write(target, "pred", "!" * (relation == "num") + unordered)
        holds = f"{a} {RELATIONS[relation[:2]]} {b}"
        return write(target, "pred", f"{unordered} || {holds}" if relation[2:] == "u" else f"!{unordered} && {holds}")
    if name == "cvt":
        if kind[0] == "f" and kinds[0][0] != "f":
            a = f"saturated({a}, {'-0x1p31, 0x1p31 - 1' if kinds[0] == 's32' else {'u32': '0, 0x1p32 - 1'}[kinds[0]]})"
        elif "rzi" in modifiers:
            raise KeyError(opcode)
        return write(target, kinds[0], a)
    if "wide" in modifiers:
        return write(target, "b64", f"(R){a} * (R){b}" + (f" + {bits(sources[2])}" if name == "mad" else ""))
    count = read(sources[-1], "u32")
    if name == "selp":
        value = f"{read(sources[2], 'pred')} ? {a} : {b}"
    elif name == "shl":
        value = f"{count} < {size} ? (R){a} << {count} : 0"
    elif name == "shr":
        value = f"{count} < {size} ? {a} >> {count} : {a} < 0 ? -1 : 0"
    elif name == "shf" and "wrap" in modifiers:
        value = f"((R){b} << 32 | {a}) " + (f"<< ({count} & 31) >> 32" if "l" in modifiers else f">> ({count} & 31)")
    elif name == "bfi":
        value = f"{b} ^ ({b} ^ (R){a} << {c}) & field({count}) << {c}"
    elif name == "bfe" and kind[0] == "u":
        value = f"{a} >> {b} & field({count})"
    elif name == "prmt":
        value = f"permuted((R){b} << 32 | {a}, {c})"
    else:
        value = (FORMULAS | (ON_FLOATS if kind[0] == "f" else {}))[name].format(a=a, b=b, c=c, f="f" * (size == 32))
    return write(target, kind, value)


def translate(ptx):
    ptx = re.sub(r"//.*|^\s*\.loc\b.*", "", ptx.replace("\0", "\n"), flags=re.MULTILINE).replace("$", "")
    if swap := os.environ.get("STANDIN_SWAP"):
        ptx = ptx.replace(*swap.split("="), 1)
    name, body = re.search(r"\.entry (\w+)\(.*?\)\s*\{(.*)\}", ptx, re.DOTALL).groups()
    lines = []
    for line in filter(None, map(str.strip, re.split(r"[;\n]", body))):
        if line in "{}" or line.endswith(":"):
            lines.append(line + ";" * line.endswith(":"))
        elif declared := re.fullmatch(r"\{?\s*\.reg\s+\.\w+\s+([%\w, ]+?)(?:<(\d+)>)?", line):
            names = [f"{declared[1]}{k}" for k in range(int(declared[2]))] if declared[2] else declared[1].split(",")
            lines.append("{" * line.startswith("{") + f"R {', '.join(bits(name.strip()) for name in names)};")
        elif not line.startswith(".pragma"):
            negated, guard, opcode, rest = re.fullmatch(r"(?:@(!?)(\S+)\s+)?(\S+)\s*(.*)", line).groups()
            operands = re.findall(r"\{[^}]*\}|[^,\s]+", rest)
            lines.append(
                (f"if ({negated}{read(guard, 'pred')}) " if guard else "") + f"{{ {statement(opcode, operands)} }}"
            )
    signature = "void **arguments, unsigned block, unsigned size, unsigned thread, Range *memory, int count"
    return "\n".join([HEAD, f"int {name}({signature}) {{", *lines, "return 0; }"])


if __name__ == "__main__":
    source, library = map(Path, sys.argv[1:])
    code = translate(source.read_text())
    kept = library.with_name(hashlib.sha256(code.encode()).hexdigest()[:16] + ".so")
    if not kept.exists():
        flags = [
            "-O1",
            "-march=native",
            "-ffp-contract=off",
            "-fwrapv",
            "-fno-math-errno",
            "-fno-strict-aliasing",
            "-w",
        ]
        subprocess.run(
            ["cc", *flags, "-shared", "-fPIC", "-xc", "-", "-o", library, "-lm"], input=code, text=True, check=True
        )
        library.replace(kept)
    shutil.copy(kept, library)
