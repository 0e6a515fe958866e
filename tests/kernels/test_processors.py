"""Code for the processors that wide instructions slow down."""

import platform
from types import SimpleNamespace

import numba
import pytest
from llvmlite import binding
from numba.core.registry import cpu_target

from edpfast.kernels.compiling import jit
from edpfast.kernels.compiling.selection import TUNED
from edpfast.kernels.compiling.tuned import linking, processors

pytestmark = pytest.mark.skipif(
    numba.config.DISABLE_JIT or not TUNED, reason="the tuned pipeline is off"
)

WIDE_SUM = """
define void @twice(<8 x double>* %x) {
  %value = load <8 x double>, <8 x double>* %x
  %sum = fadd <8 x double> %value, %value
  store <8 x double> %sum, <8 x double>* %x
  ret void
}
"""


class Generator:
    def __init__(self, cpu):
        self.cpu = cpu

    def _customize_tm_options(self, options):
        options.update(cpu=self.cpu, features="+avx2,+avx512f")


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs LLVM for x86")
def test_only_a_throttled_processor_loses_its_widest_registers():
    binding.initialize_native_target(), binding.initialize_native_asmprinter()
    target = processors.target_machine(Generator("cascadelake"))
    assembly = target.emit_assembly(binding.parse_assembly(WIDE_SUM))
    assert ("ymm" in assembly, "zmm" in assembly) == (True, False)
    assert processors.target_machine(Generator("sapphirerapids")) is None


def test_features_that_the_user_has_chosen_stand(monkeypatch):
    monkeypatch.setattr(numba.core.config, "CPU_FEATURES", "+avx2,+avx512f")
    assert processors.target_machine(Generator("cascadelake")) is None


def test_the_code_that_runs_and_is_cached_is_the_target_machines(monkeypatch):
    machine, made = cpu_target.target_context.codegen()._tm, []

    def emit_altered(module):
        text = str(module).replace("1234567", "7654321")
        made.append(machine.emit_object(binding.parse_assembly(text)))
        return made[-1]

    target = SimpleNamespace(emit_object=emit_altered, _as_parameter_=machine._as_parameter_)
    monkeypatch.setattr(linking, "target_machine", lambda generator: target)
    compiled = numba.njit(**jit._KERNEL)(lambda k: k + 1234567)
    assert compiled(1) == 7654322
    assert compiled.overloads[compiled.signatures[0]].library._get_compiled_object() == made[-1]
