"""Compiling a kernel with LLVM alone, set up as Numba sets it up, and loading the object file."""

from __future__ import annotations

import ctypes
import os
import platform
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding

from .entry import NAME, PYTHON_FUNCTIONS, kind_of
from .values import Untranslatable

#: Whoever sets one of these wants Numba's compiler.
_SETTINGS = ("BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "ENABLE_AVX", "OPT")


@cache
def _suits_this_process() -> bool:
    """Machine code that is wrong for a platform crashes, so this admits only a tested one."""
    return (
        (sys.platform, platform.machine(), sys.maxsize) == ("linux", "x86_64", 2**63 - 1)
        and (sys.implementation.name, sys.abiflags) == ("cpython", "")
        and binding.llvm_version_info >= (20,)
        and not any(f"NUMBA_{name}" in os.environ for name in _SETTINGS)
    )


def identity(args: Sequence[Any]) -> object:
    """All but the source that decides the machine code."""
    if not _suits_this_process():
        raise Untranslatable("this platform")
    return list(map(kind_of, args)), _processor(), llvmlite.__version__, sys.version


def build(symbol: str, text: str, optimise: bool) -> bytes:
    """The object file of a translated kernel, in which it is called `symbol`."""
    machine, module = _machine(optimise), binding.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.get_function(NAME).name = symbol
    module.verify()
    if optimise:
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.slp_vectorization = True, False
        passes = binding.create_pass_builder(machine, options)
        passes.getModulePassManager().run(module, passes)
    code: bytes = machine.emit_object(module)
    return code


def load(symbol: str, code: bytes) -> int:
    """The function's address."""
    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_function_address(symbol)):
        raise ValueError(f"{symbol} is not in its file.")
    return int(address)


@cache
def _processor() -> tuple[str, str, str]:
    features = binding.get_host_cpu_features().flatten()
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def _machine(optimise: bool = True) -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, name, features = _processor()
    return binding.Target.from_triple(triple).create_target_machine(
        name, features, opt=3 if optimise else 0, reloc="static", codemodel="jitdefault", jit=True
    )


@cache
def _engine() -> Any:
    for name in PYTHON_FUNCTIONS:
        binding.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
